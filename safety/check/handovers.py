"""The statistics of a leg's hand-overs, in bounded memory."""

import numpy as np

from ..circuit.model import Model
from ..result import DeadTimes
from ..trace import Times
from .frames import LegFrame

# With more different gaps than this, neighbouring ones are merged for the median.
MAX_DISTINCT_GAPS = 1 << 16


class GapStatistics:
    """Count, minimum and maximum are exact. So is the median, unless `shift` is above 0."""

    def __init__(self) -> None:
        self.shift = 0
        self._bins = np.empty(0, np.int64)
        self._counts = np.empty(0, np.int64)
        self._extremes: tuple[int, int] | None = None

    def add(self, gaps: Times) -> None:
        if not len(gaps):
            return
        least, most = int(gaps.min()), int(gaps.max())
        if least == most:
            bins, counts = gaps[:1] >> self.shift, np.array([len(gaps)])
        else:
            bins, counts = np.unique(gaps >> self.shift, return_counts=True)
        earlier = self._extremes or (least, most)
        self._extremes = min(least, earlier[0]), max(most, earlier[1])
        self._merge(np.r_[self._bins, bins], np.r_[self._counts, counts])
        while len(self._bins) > MAX_DISTINCT_GAPS:
            self.shift += 1
            self._merge(self._bins >> 1, self._counts)

    def _merge(self, bins: Times, counts: Times) -> None:
        self._bins, inverse = np.unique(bins, return_inverse=True)
        self._counts = np.bincount(inverse, counts).astype(np.int64)

    def summary(self, leg: str, off: str, on: str) -> DeadTimes:
        count = int(self._counts.sum())
        least = median = most = None
        if self._extremes:
            least, most = self._extremes
            middle = np.searchsorted(self._counts.cumsum(), [(count - 1) // 2, count // 2], "right")
            median = max(least, (int(self._bins[middle].sum()) << self.shift) // 2)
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
            statistics.add(view.gaps.take(steps))

    @property
    def is_rounded(self) -> bool:
        return any(statistics.shift for statistics in self._statistics.values())

    def rows(self) -> list[DeadTimes]:
        return [gaps.summary(self._leg, *pair) for pair, gaps in self._statistics.items()]
