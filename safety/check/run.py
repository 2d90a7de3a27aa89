"""Checking one capture, from its signals to its verdict."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict

from ..errors import counted
from ..read.edges import EdgeStream, ReadAgain
from ..result import Result, Verdict
from ..rules.catalog import RULES
from ..rules.states import UNKNOWN_LEVEL
from ..spec.limits import DESAT_DEADLINES, TRIP_DEADLINES, require_order
from ..trace import Capture
from ..units import format_duration
from .coverage import NO_FAULT_LINE, coverage
from .findings import Collector
from .frames import frames
from .hint import fails_throughout, mapping_hint
from .job import Job
from .legs import LegCheck
from .wiring import Wiring, wire


def check_capture(capture: Capture, job: Job) -> Result:
    wiring = wire(capture, job.spec, job.circuit.model)
    _refuse_impossible_shutdown(job, wiring)
    channels = list(dict.fromkeys(line.channel for line in wiring.lines))
    stream = EdgeStream(capture, channels, wiring.gate_channels, job.spec.input)
    while True:
        try:
            return _result(job, wiring, stream, *_walk(job, wiring, stream))
        except ReadAgain:
            continue


def _refuse_impossible_shutdown(job: Job, wiring: Wiring) -> None:
    if job.circuit.model.leaders and any(leg.watches for leg in wiring.legs):
        deadlines = (DESAT_DEADLINES if wiring.has_desat else ()) + TRIP_DEADLINES
        require_order(job.spec.limits, job.spec.chosen_limits, "turn_off_delay", deadlines)


def _walk(job: Job, wiring: Wiring, stream: EdgeStream) -> tuple[list[LegCheck], Collector]:
    collector = Collector(job.severities, job.max_findings)
    legs: list[LegCheck] = []
    for frame in frames(stream.blocks(), stream.channels, wiring.lines):
        # The resolution is known once the first rows have been read.
        legs = legs or [LegCheck(job, leg, stream.resolution) for leg in wiring.legs]
        for leg in legs:
            leg.advance(frame, collector)
        collector.end_frame()
    return legs, collector


def _result(
    job: Job, wiring: Wiring, stream: EdgeStream, legs: list[LegCheck], collector: Collector
) -> Result:
    limits = job.spec.limits
    counts: Counter[str] = Counter()
    totals: Counter[str] = Counter()
    for (rule, severity), count in collector.counts.items():
        counts[rule] += count
        totals[severity] += count
    exercised = sum((leg.engine.exercised for leg in legs), Counter[str]())
    exercised[UNKNOWN_LEVEL.name] = sum(leg.steps for leg in legs) + counts[UNKNOWN_LEVEL.name]

    doubts = [*stream.capture.doubts, *(doubt for leg in legs for doubt in leg.doubts())]
    if stream.resolution and stream.resolution >= limits.dead_time_min:
        doubts.append(
            f"the capture's resolution of {format_duration(stream.resolution)} is too coarse to "
            f"judge a dead time of {format_duration(limits.dead_time_min)}"
        )
    verdict: Verdict = "inconclusive" if doubts else "pass"
    if totals["error"] or (job.strict and totals["warning"]):
        verdict = "fail"

    notes = [*doubts, *_notes(job, wiring, stream, legs, collector)]
    return Result(
        input=stream.capture.name,
        verdict=verdict,
        reasons=doubts if verdict == "inconclusive" else [],
        topology=job.circuit.model.name,
        errors=totals["error"],
        warnings=totals["warning"],
        counts={rule: counts[rule] for rule in RULES if counts[rule]},
        notes=list(dict.fromkeys(notes)),
        start_ps=stream.start,
        end_ps=stream.end,
        resolution_ps=stream.resolution,
        edges=sum(leg.edges for leg in legs),
        mapping=wiring.mapping,
        converter=wiring.converter,
        thresholds=stream.thresholds,
        glitches_removed=stream.glitches_removed,
        limits_ps=asdict(limits),
        coverage=coverage(job, wiring, exercised),
        dead_times=[row for leg in legs for row in leg.dead_times.rows()],
        findings=collector.findings(stream.capture, stream.end),
    )


def _notes(
    job: Job, wiring: Wiring, stream: EdgeStream, legs: list[LegCheck], collector: Collector
) -> Iterator[str]:
    for leg in legs:
        if fails_throughout(collector.by_leg[leg.leg.name], leg.steps):
            yield from mapping_hint(job, wiring, leg.leg, stream)
    yield from job.spec.notes
    for rule in RULES:
        if count := collector.silenced[rule]:
            yield f"{rule} is turned off in the spec; it would have had {counted(count, 'finding')}"
    for key in ("dead_time_min", "turn_off_delay", "turn_on_delay"):
        if not job.spec.limits[key]:
            yield f"{key} is 0, so that wait is not checked"
    if collector.marginal:
        yield (
            f"{counted(collector.marginal, 'gap')} fell short by less than the resolution: "
            "only a faster capture can tell whether that is real"
        )
    yield from stream.notes()
    for leg in legs:
        yield from leg.notes(stream.start)
    yield from wiring.notes
    if not any(leg.watches for leg in wiring.legs):
        yield NO_FAULT_LINE
