"""Checking one capture, from its signals to its verdict."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from msgspec.structs import replace

from ...core.edges import Capture, Channel, Times
from ...core.errors import counted
from ...core.units import format_duration
from ...inputs.edge_stream import EdgeStream, Tap, until_settled
from ...inputs.mapping.wiring import Wiring, unmapped, wire
from ...results.collector import Collector
from ...results.result import Result
from ...results.waiving import Location, Waivers
from ...spec.limits import DESAT_DEADLINES, TRIP_DEADLINES, require_order
from ..job import Job
from .frames import LegFrame, frames
from .leg_check import LegCheck
from .mapping_hint import fails_throughout, mapping_hint
from .summary import summarise


class Follower(Protocol):
    """Takes part in the pass over a capture."""

    def channels(self, wiring: Wiring) -> Sequence[Channel]:
        """Those that it reads beside the gates."""

    def begin(self) -> Tap | None:
        """At the start of each pass."""

    def advance(self, views: Sequence[LegFrame]) -> None: ...


def check_capture(capture: Capture, job: Job, follower: Follower | None = None) -> Result:
    wiring = wire(capture, job.spec, job.circuit.model)
    channels = list(dict.fromkeys(line.channel for line in wiring.lines))
    if follower:
        wiring = replace(wiring, notes=unmapped(capture, [*channels, *follower.channels(wiring)]))
    refuse_impossible_shutdown(job, wiring)
    stream = EdgeStream(capture, channels, wiring.gate_channels, job.spec.input)
    return until_settled(
        lambda: _result(job, wiring, stream, *_walk(job, wiring, stream, follower))
    )


def refuse_impossible_shutdown(job: Job, wiring: Wiring) -> None:
    if job.circuit.model.leaders and any(leg.fault_lines for leg in wiring.legs):
        deadlines = (DESAT_DEADLINES if wiring.has_desat else ()) + TRIP_DEADLINES
        require_order(job.spec.limits, job.spec.chosen_limits, "turn_off_delay", deadlines)


def _walk(
    job: Job, wiring: Wiring, stream: EdgeStream, follower: Follower | None
) -> tuple[list[LegCheck], Collector]:
    capture = stream.capture
    stream.tap = follower.begin() if follower else None

    def locate(_: str, times: Times, places: Times) -> Iterator[Location]:
        lines = capture.lines(places.tolist())
        return (
            Location(time, line, None) for time, line in zip(times.tolist(), lines, strict=True)
        )

    waivers = Waivers(job, capture.name, locate)
    collector = Collector(job.severities, job.max_findings, waivers)
    collector.times = {} if job.wants_figures else None
    legs: list[LegCheck] = []
    for frame in frames(stream.blocks(), stream.channels, wiring.lines):
        # The resolution is known once the first rows have been read.
        legs = legs or [LegCheck(job, leg, stream.resolution) for leg in wiring.legs]
        views = [leg.advance(frame, collector) for leg in legs]
        collector.end_frame()
        if follower:
            follower.advance(views)
    return legs, collector


def _result(
    job: Job, wiring: Wiring, stream: EdgeStream, legs: list[LegCheck], collector: Collector
) -> Result:
    capture, dead_time = stream.capture, job.spec.bare_limits.dead_time_min
    doubts = [*capture.doubts, *(doubt for leg in legs for doubt in leg.doubts())]
    if stream.resolution and stream.resolution >= dead_time:
        doubts.append(
            f"the capture's resolution of {format_duration(stream.resolution)} is too coarse to "
            f"judge a dead time of {format_duration(dead_time)}"
        )
    placed = collector.findings(stream.end, job.spec.input.skew)
    lines = capture.lines([place for _, place in placed])
    findings = [
        replace(finding, file=capture.name, line=line)
        for (finding, _), line in zip(placed, lines, strict=True)
    ]
    notes = list(_notes(job, wiring, stream, legs, collector))
    result = summarise(capture.name, job, wiring, legs, collector, findings, doubts, notes)
    return replace(
        result,
        start_ps=stream.start,
        end_ps=stream.end,
        resolution_ps=stream.resolution,
        thresholds=stream.thresholds,
        glitches_removed=stream.glitches_removed,
    )


def _notes(
    job: Job, wiring: Wiring, stream: EdgeStream, legs: list[LegCheck], collector: Collector
) -> Iterator[str]:
    for leg in legs:
        if fails_throughout(collector.by_leg[leg.leg.name], leg.steps):
            yield from mapping_hint(job, wiring, leg.leg, stream)
    if collector.marginal:
        yield (
            f"{counted(collector.marginal, 'gap')} fell short by less than the resolution: "
            "only a faster capture can tell whether that is real"
        )
    yield from stream.notes()
    for leg in legs:
        yield from leg.notes(stream.start)
