"""Checking one capture of firing pulses."""

from msgspec.structs import replace

from ...core.edges import Capture
from ...core.errors import counted, listed
from ...core.units import format_instant
from ...inputs.mapping.bridge_wiring import BridgeWiring, current_role
from ...inputs.mapping.wiring import unmapped
from ...results.ledger import Ledger
from ...results.measures import Firing
from ...results.result import FIRING, Figures, Result, blank_result
from ...rules.firing.thyristors import (
    FIRING_RULES,
    LOW_CURRENT,
    NO_SECOND_PULSE,
    SLOW_CURRENT,
    SPACING,
    UNCERTAIN_CURRENT,
)
from ..job import FiringJob
from .bias_check import judge_bias
from .bridge_record import BridgeRecord
from .current_check import judge_gate_current
from .firing_angles import diagram, firing_figures
from .length_check import judge_lengths
from .mains import steady
from .order_check import apart_note, judge_order, judge_second_pulses
from .phase_reference import mains_of
from .probes import Probes
from .pulse_trains import triggers_of

_CURRENT_RULES = [clause.rule for clause in (LOW_CURRENT, SLOW_CURRENT, UNCERTAIN_CURRENT)]


def check_firing(capture: Capture, job: FiringJob) -> Result:
    probes, collector = Probes(capture, job), Ledger(job, FIRING_RULES, capture.name, capture.lines)
    stream, recorder = probes.stream, probes.recorder
    collector.doubts += capture.doubts
    collector.unchecked |= dict.fromkeys(_CURRENT_RULES, "no gate current is mapped")
    if recorder.known_from is None:
        collector.doubts.append("a mapped signal never had a level")
    elif recorder.known_from > stream.start:
        until = format_instant(recorder.known_from)
        collector.notes.append(
            f"a signal has no level until {until}: before that, lengths and order are not judged"
        )
    if recorder.lost_at is not None:
        collector.doubts.append(f"a signal lost its level at {format_instant(recorder.lost_at)}")
    extent = stream.start if recorder.known_from is None else recorder.known_from, stream.end
    judged = [_judge(job, probes, wiring, extent, collector) for wiring in probes.bridges]
    notes = [*job.spec.notes, *stream.notes(), *unmapped(capture, probes.channels)]
    if probes.by_current:
        notes.append("a gate that is read from its current is on above half of i_gt")
    result = collector.onto(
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
            firing={record.leg: figures for record, figures in judged},
        )
    )
    if not job.wants_figures:
        return result
    diagrams = [diagram(record, result.findings) for record, _ in judged]
    return replace(result, _figures=replace(result._figures or Figures(), diagrams=diagrams))


def _judge(
    job: FiringJob, probes: Probes, wiring: BridgeWiring, extent: tuple[int, int], collector: Ledger
) -> tuple[BridgeRecord, Firing]:
    bridge, degree = job.bridge, probes.degree
    reference, phase = mains_of(job, probes, wiring, extent, collector) or (
        None,
        steady(extent[0], 0, degree),
    )
    triggers = [
        triggers_of(*probes.recorder.pulses(line, extent[1]), extent, degree)
        for line in wiring.gates
    ]
    context = extent, probes.stream.resolution, job.limits, collector
    record = BridgeRecord(wiring.name, bridge, triggers, phase, reference is not None, *context)
    judge_order(record)
    peaks = {}
    for who, name in enumerate(bridge.names):
        judge_lengths(record, who)
        if reference:
            judge_bias(record, who)
        if (signal := wiring.currents.get(name)) in probes.currents:
            peaks[name] = judge_gate_current(record, who, probes.currents[signal])
        elif signal or current_role(name) in wiring.mapping:
            reason = "i_gt and i_gd are not given in [device.thyristor]"
            collector.unchecked |= dict.fromkeys(_CURRENT_RULES, reason)
    if not bridge.needs_second_pulse:
        collector.unchecked[NO_SECOND_PULSE.rule] = f"does not apply to {bridge.name}"
    elif job.spec.power_stage.has_continuous_current():
        collector.unchecked[NO_SECOND_PULSE.rule] = "the spec declares continuous current"
    elif apart := sum(judge_second_pulses(record, who) for who in range(len(triggers))):
        collector.notes.append(apart_note(record.leg, apart))
    _note_what_is_left_out(record, list(peaks))
    return record, firing_figures(record, reference, peaks)


def _note_what_is_left_out(record: BridgeRecord, with_current: list[str]) -> None:
    collector, leg, names, firings = (
        record.collector,
        record.leg,
        record.bridge.names,
        record.firings,
    )
    if idle := [name for who, name in enumerate(names) if who not in firings.who]:
        collector.doubts.append(f"{listed(idle)} of leg {leg} never fired")
    elif not record.is_running.any():
        collector.doubts.append(f"leg {leg} never fired twice within a period")
    if record.blur > record.limits["spacing_tolerance"]:
        reason = f"the resolution is {record.blur:.2g}°, which is more than spacing_tolerance"
        collector.cannot_check(SPACING.rule, reason)
    if pauses := int((~record.is_running).sum()):
        collector.notes.append(
            f"leg {leg} has {counted(pauses, 'pause')} of over a period: "
            "no order is checked across one"
        )
    if len(firings.times) and record.phase.at(record.extent[1]) - firings.degrees[-1] > 360:
        collector.notes.append(
            f"leg {leg} fires no more after {format_instant(int(firings.times[-1]))}"
        )
    if with_current and len(with_current) < len(names):
        collector.notes.append(
            f"on leg {leg}, gate current is checked only for {listed(with_current)}"
        )
