"""Checking one capture: from signals to edges, from edges to frames, and each leg through them."""

from collections.abc import Sequence
from typing import Protocol

from msgspec.structs import replace

from ...core.edges import Capture, Channel
from ...core.errors import counted
from ...core.omission import OmissionKind
from ...core.units import format_duration
from ...inputs.edge_stream import EdgeStream, Tap, until_settled
from ...inputs.mapping.wiring import Wiring, unmapped, wire
from ...results.collector import Collector
from ...results.location import RowLocator
from ...results.result import Result
from ...rules.catalog import GATE_RULES
from ...spec.limits import DESAT_DEADLINES, TRIP_DEADLINES, require_order
from ..job import Job
from .frames import LegFrame, frames
from .leg_check import LegCheck
from .mapping_hint import fails_throughout, mapping_hint
from .summary import record_legs, record_setup, record_stream


class Follower(Protocol):
    """Takes part in the pass over a capture."""

    def channels(self, wiring: Wiring) -> Sequence[Channel]:
        """Those that it reads beside the gates."""

    def begin(self, collector: Collector) -> Tap | None:
        """At the start of each pass."""

    def advance(self, views: Sequence[LegFrame]) -> None: ...


def check_capture(capture: Capture, job: Job, follower: Follower | None = None) -> Collector:
    """The capture is read again if its later rows overturn an assumption."""
    wiring = wire(capture, job.spec, job.circuit.model)
    channels = list(dict.fromkeys(line.channel for line in wiring.lines))
    if follower:
        wiring = replace(wiring, notes=unmapped(capture, [*channels, *follower.channels(wiring)]))
    refuse_impossible_shutdown(job, wiring)
    stream = EdgeStream(capture, channels, wiring.gate_channels, job.spec.input)
    return until_settled(lambda: _one_pass(job, wiring, stream, follower))


def refuse_impossible_shutdown(job: Job, wiring: Wiring) -> None:
    """With a fault line, turn_off_delay must fit within each deadline."""
    if job.circuit.model.leaders and any(leg.fault_lines for leg in wiring.legs):
        deadlines = (DESAT_DEADLINES if wiring.has_desat else ()) + TRIP_DEADLINES
        require_order(job.spec.limits, job.spec.chosen_limits, "turn_off_delay", deadlines)


def _one_pass(job: Job, wiring: Wiring, stream: EdgeStream, follower: Follower | None) -> Collector:
    capture = stream.capture
    facts = Result(input=capture.name, topology=job.circuit.model.name)
    collector = Collector(job, facts, RowLocator(capture.name, capture.lines))
    collector.cover(GATE_RULES)
    stream.tap = follower.begin(collector) if follower else None
    legs: list[LegCheck] = []
    for frame in frames(stream.blocks(), stream.channels, wiring.lines):
        # The resolution is known once the first rows have been read.
        legs = legs or [LegCheck(job, leg, stream.resolution, collector) for leg in wiring.legs]
        views = [leg.advance(frame) for leg in legs]
        if follower:
            follower.advance(views)

    for leg in legs:
        if fails_throughout(leg.errors, leg.steps):
            collector.notes += mapping_hint(job, wiring, leg.leg, stream)
    record_stream(collector, stream)
    record_legs(collector, legs)
    collector.notes += [note for leg in legs for note in leg.notes(stream.start)]
    _judge_resolution(collector, stream.resolution, sum(leg.marginal for leg in legs))
    record_setup(collector, job, wiring)
    return collector


def _judge_resolution(collector: Collector, resolution: int, marginal_gaps: int) -> None:
    dead_time = collector.settings.spec.bare_limits.dead_time_min
    if resolution and resolution >= dead_time:
        message = (
            f"the capture's resolution of {format_duration(resolution)} is too coarse to "
            f"judge a dead time of {format_duration(dead_time)}"
        )
        collector.omit(OmissionKind.UNCERTAIN_TIME, "resolution", message, "sample faster")
    if marginal_gaps:
        collector.notes.append(
            f"{counted(marginal_gaps, 'gap')} fell short by less than the resolution: "
            "only a faster capture can tell whether that is real"
        )
