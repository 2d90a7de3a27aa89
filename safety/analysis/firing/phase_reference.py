"""What a bridge's mains signals say: the phase, or why there is none."""

import numpy as np

from ...core.errors import listed
from ...core.omission import OmissionKind
from ...inputs.mapping.bridge_wiring import ZERO_CROSS, BridgeWiring
from ...results.collector import Collector
from ...results.measurement import Measurement
from ...rules.firing.thyristors import REVERSE, REVERSED_MAINS
from ..job import FiringJob
from .mains import NoPhase, Phase, combined, lags_behind, zero_cross_phase
from .probes import Probes

_ASKEW = 15  # degrees, by which a line may miss its place in the sequence


def mains_of(
    job: FiringJob,
    probes: Probes,
    wiring: BridgeWiring,
    extent: tuple[int, int],
    collector: Collector,
) -> tuple[str, Phase] | None:
    """The signals that it rests on, and the phase."""
    try:
        if wiring.voltages:
            return listed(list(wiring.voltages)), _from_lines(
                job, probes, wiring, extent, collector
            )
        if wiring.zero_cross is not None:
            angle, first = job.spec.power_stage.zero_cross_angle(), next(iter(job.bridge.lines))
            rises = probes.recorder.pulses(wiring.zero_cross, extent[1])[0].starts
            phase = zero_cross_phase(rises, angle, probes.degree, extent)
            where = f"{angle:g}° after" if angle else "as"
            collector.notes.append(f"{ZERO_CROSS} is taken to rise {where} {first} rises through 0")
            _note_sequence(job, collector)
            return ZERO_CROSS, phase
    except NoPhase as flaw:
        remedy = "check the probes on the mains, their mapping, and frequency"
        collector.cannot_check(OmissionKind.UNCERTAIN_LEVEL, REVERSE.rule, str(flaw), remedy)
        return None
    reason = f"no {listed([*job.bridge.lines, ZERO_CROSS], last='or')} is mapped"
    collector.idle_reasons[REVERSE.rule] = reason
    collector.notes.append(
        f"on leg {wiring.name}, {reason}: "
        f"{REVERSE.rule} is not checked, and firing angles are unknown"
    )
    return None


def _note_sequence(job: FiringJob, collector: Collector) -> None:
    if len(job.bridge.lines) > 1:
        collector.notes.append("the phase sequence is not checked: that takes two line voltages")


def _from_lines(
    job: FiringJob,
    probes: Probes,
    wiring: BridgeWiring,
    extent: tuple[int, int],
    collector: Collector,
) -> Phase:
    phases = {line: probes.voltages[at].phase(extent) for line, at in wiring.voltages.items()}
    (first, *others), lags = phases, lags_behind(phases)
    wired = {line: (job.bridge.lines[line] - job.bridge.lines[first]) % 360 for line in others}
    askew = [line for line in others if abs(lags[line] - wired[line]) > _ASKEW]
    if not others:
        _note_sequence(job, collector)
    if not askew:
        return combined(phases, job.bridge.lines)
    line = askew[0]
    found = f"{line} lags {first} by {lags[line]:.0f}°, not {wired[line]:g}°"
    cases = np.array([(lags[other], wired[other]) for other in others]).T
    if not collector.breaks(REVERSED_MAINS, *cases, _ASKEW).all():
        raise NoPhase(f"{found}: is a probe inverted, or on the wrong line?")
    remedy = "swap two of the mains leads, or the probes if they are crossed"
    measure = Measurement(
        f"The phase sequence is reversed: {found}.", remedy, [], lags[line], wired[line], "deg"
    )
    collector.judge(
        REVERSED_MAINS, wiring.name, extent[0], measure, lags[line], wired[line], _ASKEW
    )
    raise NoPhase("the phase sequence is reversed")
