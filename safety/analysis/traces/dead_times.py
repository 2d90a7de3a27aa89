"""The statistics of a leg's hand-overs, in bounded memory."""

import numpy as np

from ...circuit.model import Model
from ...core.edges import Times
from ...results.histogram import Histogram
from ...results.result import DeadTimes, Tally
from .frames import LegFrame

# With more different gaps than this, neighbouring ones are merged for the median.
MAX_DISTINCT_GAPS = 1 << 16


class GapStatistics(Histogram):
    """Count, minimum and maximum are exact. So is the median, unless `shift` is above 0."""

    def __init__(self) -> None:
        super().__init__(MAX_DISTINCT_GAPS)
        self._extremes: tuple[int, int] | None = None

    def measure(self, gaps: Times) -> None:
        if len(gaps):
            least, most = int(gaps.min()), int(gaps.max())
            earlier = self._extremes or (least, most)
            self._extremes = min(least, earlier[0]), max(most, earlier[1])
            self.add(gaps, least == most)

    def summary(self, leg: str, off: str, on: str) -> DeadTimes:
        count = int(self.counts.sum())
        least = median = most = None
        if self._extremes:
            least, most = self._extremes
            middle = np.searchsorted(self.counts.cumsum(), [(count - 1) // 2, count // 2], "right")
            median = max(least, (int(self.bins[middle].sum()) << self.shift) // 2)
        return DeadTimes(
            leg=leg, off=off, on=on, count=count, min_ps=least, median_ps=median, max_ps=most
        )


class DeadTimeTable:
    def __init__(self, model: Model, leg: str) -> None:
        self._leg = leg
        self._statistics = {
            (model.names[off], model.names[on]): GapStatistics() for off, on in model.hand_overs
        }

    def add(self, view: LegFrame) -> None:
        for statistics, steps in zip(self._statistics.values(), view.hand_overs, strict=True):
            statistics.measure(view.gaps.take(steps))

    @property
    def is_rounded(self) -> bool:
        return any(statistics.shift for statistics in self._statistics.values())

    def rows(self) -> list[DeadTimes]:
        return [gaps.summary(self._leg, *pair) for pair, gaps in self._statistics.items()]

    def tallies(self) -> list[Tally]:
        return [gaps.tally() for gaps in self._statistics.values()]
