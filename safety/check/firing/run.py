"""Checking one capture of firing pulses."""

from msgspec.structs import replace

from ...errors import counted, listed
from ...measures import Firing
from ...result import FIRING, Figures, Result, blank_result
from ...rules.firing import (
    FIRING_RULES,
    LOW_CURRENT,
    NO_SECOND_PULSE,
    SLOW_CURRENT,
    SPACING,
    UNCERTAIN_CURRENT,
)
from ...trace import Capture
from ...units import format_instant
from ..job import FiringJob
from ..ledger import Ledger
from ..wiring import unmapped
from .angles import diagram, firing_figures
from .bias import judge_bias
from .gate_current import judge_gate_current
from .lengths import judge_lengths
from .mains import steady
from .order import apart_note, judge_order, judge_second_pulses
from .probes import Probes
from .pulses import triggers_of
from .reference import mains_of
from .scene import Scene
from .wiring import BridgeWiring, current_role

_CURRENT_RULES = [clause.rule for clause in (LOW_CURRENT, SLOW_CURRENT, UNCERTAIN_CURRENT)]


def check_firing(capture: Capture, job: FiringJob) -> Result:
    probes, ledger = Probes(capture, job), Ledger(job, FIRING_RULES, capture.name, capture.lines)
    stream, recorder = probes.stream, probes.recorder
    ledger.doubts += capture.doubts
    ledger.unchecked |= dict.fromkeys(_CURRENT_RULES, "no gate current is mapped")
    if recorder.known_from is None:
        ledger.doubts.append("a mapped signal never had a level")
    elif recorder.known_from > stream.start:
        until = format_instant(recorder.known_from)
        ledger.notes.append(
            f"a signal has no level until {until}: before that, lengths and order are not judged"
        )
    if recorder.lost_at is not None:
        ledger.doubts.append(f"a signal lost its level at {format_instant(recorder.lost_at)}")
    extent = stream.start if recorder.known_from is None else recorder.known_from, stream.end
    judged = [_judge(job, probes, wiring, extent, ledger) for wiring in probes.bridges]
    notes = [*job.spec.notes, *stream.notes(), *unmapped(capture, probes.channels)]
    if probes.by_current:
        notes.append("a gate that is read from its current is on above half of i_gt")
    result = ledger.onto(
        replace(
            blank_result(capture.name, job.bridge.name, FIRING),
            notes=notes,
            start_ps=stream.start,
            end_ps=stream.end,
            resolution_ps=stream.resolution,
            edges=recorder.count,
            mapping={wiring.name: wiring.mapping for wiring in probes.bridges},
            thresholds={n: at for n, at in stream.thresholds.items() if n not in probes.by_current},
            glitches_removed=stream.glitches_removed,
            firing={scene.leg: figures for scene, figures in judged},
        )
    )
    if not job.wants_figures:
        return result
    diagrams = [diagram(scene, result.findings) for scene, _ in judged]
    return replace(result, _figures=replace(result._figures or Figures(), diagrams=diagrams))


def _judge(
    job: FiringJob, probes: Probes, wiring: BridgeWiring, extent: tuple[int, int], ledger: Ledger
) -> tuple[Scene, Firing]:
    bridge, degree = job.bridge, probes.degree
    reference, phase = mains_of(job, probes, wiring, extent, ledger) or (
        None,
        steady(extent[0], 0, degree),
    )
    triggers = [
        triggers_of(*probes.recorder.pulses(line, extent[1]), extent, degree)
        for line in wiring.gates
    ]
    context = extent, probes.stream.resolution, job.limits, ledger
    scene = Scene(wiring.name, bridge, triggers, phase, reference is not None, *context)
    judge_order(scene)
    peaks = {}
    for who, name in enumerate(bridge.names):
        judge_lengths(scene, who)
        if reference:
            judge_bias(scene, who)
        if (signal := wiring.currents.get(name)) in probes.currents:
            peaks[name] = judge_gate_current(scene, who, probes.currents[signal])
        elif signal or current_role(name) in wiring.mapping:
            reason = "i_gt and i_gd are not given in [device.thyristor]"
            ledger.unchecked |= dict.fromkeys(_CURRENT_RULES, reason)
    if not bridge.needs_second_pulse:
        ledger.unchecked[NO_SECOND_PULSE.rule] = f"does not apply to {bridge.name}"
    elif job.spec.plant.has_continuous_current():
        ledger.unchecked[NO_SECOND_PULSE.rule] = "the spec declares continuous current"
    elif apart := sum(judge_second_pulses(scene, who) for who in range(len(triggers))):
        ledger.notes.append(apart_note(scene.leg, apart))
    _note_what_is_left_out(scene, list(peaks))
    return scene, firing_figures(scene, reference, peaks)


def _note_what_is_left_out(scene: Scene, with_current: list[str]) -> None:
    ledger, leg, names, firings = scene.ledger, scene.leg, scene.bridge.names, scene.firings
    if idle := [name for who, name in enumerate(names) if who not in firings.who]:
        ledger.doubts.append(f"{listed(idle)} of leg {leg} never fired")
    elif not scene.is_running.any():
        ledger.doubts.append(f"leg {leg} never fired twice within a period")
    if scene.blur > scene.limits["spacing_tolerance"]:
        reason = f"the resolution is {scene.blur:.2g}°, which is more than spacing_tolerance"
        ledger.cannot_check(SPACING.rule, reason)
    if pauses := int((~scene.is_running).sum()):
        ledger.notes.append(
            f"leg {leg} has {counted(pauses, 'pause')} of over a period: "
            "no order is checked across one"
        )
    if len(firings.times) and scene.phase.at(scene.extent[1]) - firings.degrees[-1] > 360:
        ledger.notes.append(
            f"leg {leg} fires no more after {format_instant(int(firings.times[-1]))}"
        )
    if with_current and len(with_current) < len(names):
        ledger.notes.append(
            f"on leg {leg}, gate current is checked only for {listed(with_current)}"
        )
