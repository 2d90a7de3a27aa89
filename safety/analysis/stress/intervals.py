"""Cutting time into pieces in which no gate changes, and each current is a straight line."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from msgspec import Struct

from ...core.edges import Array, Flags, Times
from ...core.errors import GateproofError
from .load_current import SampledCurrents, SineCurrents

STEPS = 360  # in a period. Lines between them are within 0.004 % of the sine.
MOST_PERIODS = 100_000
_PERIODS_AT_ONCE = 128


class LegIntervals(Struct, frozen=True, dict=True):
    states: Array  # at each knot
    amperes: Array

    @cached_property
    def mean(self) -> Array:
        """Of each piece."""
        mean: Array = (self.amperes[:-1] + self.amperes[1:]) / 2
        return mean

    @cached_property
    def cases(self) -> Array:
        cases: Array = (2 * self.states[:-1] + (self.mean < 0)).astype(np.intp)
        return cases


class Intervals(Struct, frozen=True, dict=True):
    """Its first knot is the last one of the stretch before."""

    times: Times
    places: Times
    legs: list[LegIntervals]
    is_sample: Flags  # the knot is only there for a sampled current
    wave: tuple[Array, Array] | None  # sine and cosine of the fundamental
    borders: Times  # the ends of periods in it; the last of them, if any, is its own end

    @cached_property
    def seconds(self) -> Array:
        return np.diff(self.times) * 1e-12


class IntervalCutter:
    def __init__(
        self, frequency: float | None, currents: SineCurrents | SampledCurrents, file: str
    ) -> None:
        self.period = 1e12 / frequency if frequency else None
        self.start: int | None = None
        self._currents = currents
        self._file = file
        self._steps = 0  # that are done

    def _step_times(self, first: int, last: int) -> Times:
        offsets = np.rint(np.arange(first, last + 1) * ((self.period or 0) / STEPS))
        times: Times = (self.start or 0) + offsets.astype(np.int64)
        return times

    def cut(self, times: Times, states: Sequence[Array], places: Times) -> Iterator[Intervals]:
        """The first row repeats the last one of the call before."""
        self.start = int(times[0]) if self.start is None else self.start
        end, now, row = int(times[-1]), int(times[0]), 0
        steps = int((end - self.start + 0.5) * STEPS / self.period) if self.period else 0
        if steps > MOST_PERIODS * STEPS:
            cause = f"this lasts over {MOST_PERIODS:,} periods, which is the limit of `stress`"
            raise GateproofError(cause, "check frequency, or cut the trace", self._file)
        while True:
            border = min(steps // STEPS, self._steps // STEPS + _PERIODS_AT_ONCE) * STEPS
            is_whole = border > self._steps
            grid = self._step_times(self._steps + 1, border if is_whole else steps).clip(now, end)
            borders = grid[(-self._steps - 1) % STEPS :: STEPS]
            self._steps += len(grid)
            # An edge at the very end of a period belongs to the next.
            stop = max(int(times.searchsorted(grid[-1])), row + 1) if is_whole else len(times)
            rows = np.r_[now, times[row + 1 : stop]]
            own = [leg[row:stop] for leg in states]
            yield self._stretch(rows, own, places[row:stop], grid, borders)
            if not is_whole:
                return
            now, row = int(grid[-1]), stop - 1

    def _stretch(
        self, rows: Times, states: list[Array], places: Times, grid: Times, borders: Times
    ) -> Intervals:
        parts, currents = [rows, grid], self._currents
        if isinstance(currents, SampledCurrents):
            first, last = int(rows[0]), int(max([rows[-1], *grid[-1:]]))
            stamps, samples = currents.between(first, last)
            parts.append(stamps[(stamps > first) & (stamps < last)])
        knots = np.concatenate(parts)
        order = np.argsort(knots, kind="stable")
        times, row = knots[order], np.cumsum(order < len(rows)) - 1
        wave = None
        if self.period:
            angle = times * (2 * np.pi / self.period)
            wave = np.sin(angle), np.cos(angle)
        if isinstance(currents, SampledCurrents):
            amperes = [np.interp(times - first, stamps - first, leg) for leg in samples]
        else:
            assert wave is not None
            amperes = currents.at(*wave)
        legs = [LegIntervals(leg.take(row), i) for leg, i in zip(states, amperes, strict=True)]
        return Intervals(
            times, places.take(row), legs, order >= len(rows) + len(grid), wave, borders
        )
