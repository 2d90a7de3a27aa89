"""Checking one capture of firing pulses."""

from ...core.edges import Capture
from ...core.errors import counted, listed
from ...core.omission import OmissionKind
from ...core.units import format_instant
from ...inputs.mapping.bridge_wiring import BridgeWiring, current_role
from ...inputs.mapping.wiring import unmapped
from ...results.collector import Collector
from ...results.location import RowLocator
from ...results.measures import Firing
from ...results.result import FIRING, Result
from ...rules.catalog import FIRING_RULES
from ...rules.firing.thyristors import (
    LOW_CURRENT,
    NO_SECOND_PULSE,
    SLOW_CURRENT,
    SPACING,
    UNCERTAIN_CURRENT,
)
from ..job import FiringJob
from ..traces.summary import record_stream
from .bias_check import judge_bias
from .bridge_record import BridgeRecord
from .current_check import judge_gate_current
from .firing_angles import diagram, firing_figures
from .length_check import judge_lengths
from .mains import steady
from .order_check import apart_note, judge_order, judge_second_pulses
from .phase_reference import mains_of
from .probes import Probes
from .pulse_trains import PulseRecorder, triggers_of

_CURRENT_RULES = [clause.rule for clause in (LOW_CURRENT, SLOW_CURRENT, UNCERTAIN_CURRENT)]


def check_firing(capture: Capture, job: FiringJob) -> Collector:
    probes = Probes(capture, job)
    stream, recorder = probes.stream, probes.recorder
    facts = Result(
        input=capture.name,
        topology=job.bridge.name,
        kind=FIRING,
        edges=recorder.count,
        mapping={wiring.name: wiring.mapping for wiring in probes.bridges},
        parameters=job.parameters,
    )
    collector = Collector(job, facts, RowLocator(capture.name, capture.lines))
    collector.cover(FIRING_RULES)
    collector.idle_reasons |= dict.fromkeys(_CURRENT_RULES, "no gate current is mapped")
    record_stream(collector, stream)
    collector.notes += unmapped(capture, probes.channels)
    if probes.by_current:
        collector.notes.append("a gate that is read from its current is on above half of i_gt")
    _judge_levels(collector, recorder, stream.start)
    extent = stream.start if recorder.known_from is None else recorder.known_from, stream.end
    judged = [_judge(job, probes, wiring, extent, collector) for wiring in probes.bridges]
    collector.record(
        thresholds={n: at for n, at in stream.thresholds.items() if n not in probes.by_current},
        firing={record.leg: figures for record, figures in judged},
    )
    if job.wants_figures:
        collector.figures.diagrams = [diagram(record, collector.findings()) for record, _ in judged]
    return collector


def _judge_levels(collector: Collector, recorder: PulseRecorder, start: int) -> None:
    kind, remedy = OmissionKind.UNCERTAIN_LEVEL, "drive it at all times, or correct its mapping"
    if recorder.known_from is None:
        collector.omit(kind, "a signal", "a mapped signal never had a level", remedy)
    elif recorder.known_from > start:
        until = format_instant(recorder.known_from)
        collector.notes.append(
            f"a signal has no level until {until}: before that, lengths and order are not judged"
        )
    if (time := recorder.lost_at) is not None:
        message = f"a signal lost its level at {format_instant(time)}"
        collector.omit(kind, "a signal", message, remedy, time_ps=time)


def _judge(
    job: FiringJob,
    probes: Probes,
    wiring: BridgeWiring,
    extent: tuple[int, int],
    collector: Collector,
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
            collector.idle_reasons |= dict.fromkeys(_CURRENT_RULES, reason)
    if not bridge.needs_second_pulse:
        collector.idle_reasons[NO_SECOND_PULSE.rule] = f"does not apply to {bridge.name}"
    elif job.spec.power_stage.has_continuous_current():
        collector.idle_reasons[NO_SECOND_PULSE.rule] = "the spec declares continuous current"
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
    kind, remedy = OmissionKind.NOT_EXERCISED, "check the probes, and capture two periods of firing"
    if idle := listed([name for who, name in enumerate(names) if who not in firings.who]):
        collector.omit(kind, idle, f"{idle} of leg {leg} never fired", remedy, leg=leg)
    elif not record.is_running.any():
        message = f"leg {leg} never fired twice within a period"
        collector.omit(kind, f"leg {leg}", message, remedy, leg=leg)
    if record.blur > record.limits["spacing_tolerance"]:
        reason = f"the resolution is {record.blur:.2g}°, which is more than spacing_tolerance"
        collector.cannot_check(OmissionKind.UNCERTAIN_TIME, SPACING.rule, reason, "sample faster")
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
