"""The first edges of some channels, in memory, for trying out mappings."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from ...core.edges import UNKNOWN, Levels, Times
from ..edge_stream import EdgeStream, until_settled
from ..rows import changes

EDGES = 4000
_MOST_ROWS = 3_000_000


class Wave(Struct, frozen=True):
    """The first level, and each change, up to the time `until`."""

    times: Times
    levels: Levels
    until: int


def first_edges(stream: EdgeStream) -> list[Wave]:
    return until_settled(lambda: _collect(stream))


def _collect(stream: EdgeStream) -> list[Wave]:
    waves = [Wave(np.empty(0, np.int64), np.empty(0, np.uint8), 0) for _ in stream.channels]
    rows = 0
    for block in stream.blocks():
        for column, wave in enumerate(waves):
            times, levels = wave.times, wave.levels
            if len(times) < EDGES:
                known = np.flatnonzero(block.values[column] != UNKNOWN)
                if len(known):
                    before = int(levels[-1]) if len(levels) else UNKNOWN
                    new = known[changes(block.values[column][known], before)][: EDGES - len(times)]
                    times = np.append(times, block.times[new])
                    levels = np.append(levels, block.values[column][new])
                until = times[-1] if len(times) == EDGES else block.times[-1]
                waves[column] = Wave(times, levels, int(until))
        rows += len(block.times)
        if rows > _MOST_ROWS or all(len(wave.times) == EDGES for wave in waves):
            break
    return waves


def together(waves: Sequence[Wave]) -> tuple[Times, Times]:
    """The times at which any of them changes, and from each on, a word with a bit for each."""
    if not all(len(wave.times) for wave in waves):
        return np.empty(0, np.int64), np.empty(0, np.int64)
    times = np.sort(np.concatenate([wave.times for wave in waves]), kind="stable")
    start, until = max(wave.times[0] for wave in waves), min(wave.until for wave in waves)
    times = times[np.r_[True, times[1:] != times[:-1]] & (start <= times) & (times <= until)]
    words = np.zeros(len(times), np.int64)
    for bit, wave in enumerate(waves):
        levels = wave.levels[np.searchsorted(wave.times, times, side="right") - 1]
        words |= levels.astype(np.int64) << bit
    return times, words
