"""A gate's pulses, and the triggers that they form."""

from collections.abc import Mapping

import numpy as np
from msgspec import Struct

from ...core.edges import Array, Flags, Times
from ...results.result import Waveform
from ..traces.frames import Frame

_SLOWEST_TRAIN = 30  # degrees from one pulse to the next: half of that to a second pulse
_USUAL_INTERVAL = 250 * 10**6  # picoseconds; pulses this near always belong together
_PAUSE = 2.5  # times a train's interval
_EDGES_AROUND = 3


class Spans(Struct, frozen=True):
    starts: Times
    ends: Times


class PulseRecorder:
    """The edges of every line that is read as levels."""

    def __init__(self, lines: int) -> None:
        self._edges = [[np.empty((2, 0), np.int64)] for _ in range(lines)]
        self.count = 0
        self.known_from: int | None = None
        self.lost_at: int | None = None  # when a line first lost its level

    def add(self, frame: Frame) -> None:
        for edges, level in zip(self._edges, frame.level, strict=True):
            rows = np.flatnonzero(level[1:] != level[:-1]) + 1
            edges.append(np.stack([frame.times[rows], frame.places[rows]]))
            self.count += len(rows)
        known: Flags = np.ones(len(frame.times), bool)
        if frame.known is not None:
            known = np.logical_and.reduce(frame.known)
        if self.known_from is None and known.any():
            self.known_from = int(frame.times[known.argmax()])
        if self.lost_at is None and (lost := known[:-1] > known[1:]).any():
            self.lost_at = int(frame.times[lost.argmax() + 1])

    def pulses(self, line: int, end: int) -> tuple[Spans, Times]:
        """With the place of each rise. A pulse that outlasts the trace ends with it."""
        times, places = np.concatenate(self._edges[line], axis=1)
        return Spans(times[::2], np.append(times, end)[1::2]), places[::2]


class Triggers(Struct, frozen=True):
    """Each is one pulse, or a train of them."""

    pulses: Spans
    spans: Spans
    places: Times
    counts: Times  # of pulses
    lengths: Times  # of those together
    longest: Times
    intervals: Array  # the mean from one pulse of a train to the next
    has_start: Flags  # it cannot have begun before the trace did
    has_end: Flags


def triggers_of(pulses: Spans, places: Times, extent: tuple[int, int], degree: float) -> Triggers:
    """`degree` is in picoseconds."""
    starts, ends = pulses.starts, pulses.ends
    if not len(starts):
        none, flags = starts, np.zeros(0, bool)
        return Triggers(pulses, pulses, none, none, none, none, none, flags, flags)
    steps = np.diff(starts)
    padded = np.r_[np.inf, steps, np.inf]
    fits_in = (steps <= _USUAL_INTERVAL) | (steps <= _PAUSE * np.minimum(padded[:-2], padded[2:]))
    firsts = np.flatnonzero(np.r_[True, ~(fits_in & (steps < _SLOWEST_TRAIN * degree))])
    lasts = np.r_[firsts[1:], len(starts)] - 1
    counts = lasts - firsts + 1
    # A train's first pulse is often longer than the rest.
    second = np.where(counts > 2, firsts + 1, firsts)
    intervals = (starts[lasts] - starts[second]) / np.maximum(lasts - second, 1)
    reach = intervals.max()
    spans = Spans(starts[firsts], ends[lasts])
    return Triggers(
        pulses,
        spans,
        places[firsts],
        counts,
        np.add.reduceat(ends - starts, firsts),
        np.maximum.reduceat(ends - starts, firsts),
        intervals,
        has_start=spans.starts > extent[0] + reach,
        has_end=spans.ends < extent[1] - reach,
    )


def sketch(signals: Mapping[str, Spans], time: int, extent: tuple[int, int]) -> Waveform:
    """The nearest edges on each side."""
    edges = {extent[0]}
    for spans in signals.values():
        near = slice(max((at := int(spans.starts.searchsorted(time))) - 3, 0), at + 3)
        edges |= {*spans.starts[near].tolist(), *spans.ends[near].tolist()}
    before = sorted(edge for edge in edges if edge < time)[-_EDGES_AROUND:]
    times = [
        *before,
        time,
        *sorted(edge for edge in edges if time < edge < extent[1])[:_EDGES_AROUND],
    ]
    levels = {}
    for name, own in signals.items():
        is_on = own.starts.searchsorted(times, "right") - own.ends.searchsorted(times, "right")
        levels[name] = "".join(map(str, is_on.tolist()))
    return Waveform(times_ps=times, levels=levels)
