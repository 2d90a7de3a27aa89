"""How often each value occurs, in bounded memory."""

import numpy as np

from ..core.edges import Times
from .result import Tally


class Histogram:
    """With more than `most` different values, neighbouring ones are merged: `shift` grows."""

    def __init__(self, most: int) -> None:
        self._most = most
        self.shift = 0
        self.bins = np.empty(0, np.int64)
        self.counts = np.empty(0, np.int64)

    def add(self, values: Times, are_equal: bool = False) -> None:
        if are_equal:
            bins, counts = values[:1] >> self.shift, np.array([len(values)])
        else:
            bins, counts = np.unique(values >> self.shift, return_counts=True)
        self._merge(np.r_[self.bins, bins], np.r_[self.counts, counts])
        while len(self.bins) > self._most:
            self.shift += 1
            self._merge(self.bins >> 1, self.counts)

    def _merge(self, bins: Times, counts: Times) -> None:
        self.bins, inverse = np.unique(bins, return_inverse=True)
        self.counts = np.bincount(inverse, counts).astype(np.int64)

    def tally(self) -> Tally:
        return list(zip((self.bins << self.shift).tolist(), self.counts.tolist(), strict=True))
