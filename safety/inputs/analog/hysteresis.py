"""From volts to levels, so that ringing and noise make no edges.

Samples first become zones, which are cheap to compare, so only the rows that change go further.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ...core.edges import HIGH, LOW, UNKNOWN, Array, Block, Levels
from ..rows import hold, joined
from .level_detection import Reading, as_volts

# Between the thresholds. A level is a zone too.
_UNDER_MIDDLE, _OVER_MIDDLE, _BETWEEN = 3, 4, 5
# How many rows may wait for a signal to leave the band, before it counts as unchanged.
_MOST_WAITING = 1 << 20


def zones(values: Array, reading: Reading) -> Levels:
    volts = as_volts(values)
    low, high = reading.thresholds.low, reading.thresholds.high
    if reading.constant is not None:
        found = np.full(len(volts), reading.constant, np.uint8)
    else:
        rank = (volts >= low).view(np.uint8) + (volts > high)
        order = [LOW, _BETWEEN, HIGH]
        if reading.centred:
            rank += volts > (low + high) / 2
            order = [LOW, _UNDER_MIDDLE, _OVER_MIDDLE, HIGH]
        found = np.array(order, np.uint8).take(rank)
    found[np.isnan(volts)] = UNKNOWN
    return found


class Hysteresis:
    """An edge needs the far threshold. If centred, it dates from its last middle crossing."""

    def __init__(self, columns: Sequence[int]) -> None:
        self._level = dict.fromkeys(columns, UNKNOWN)
        self._strayed = dict.fromkeys(columns, False)
        # Times that a signal passed the middle, and came back without an edge.
        self.runts = dict.fromkeys(columns, 0)

    def apply(self, blocks: Iterable[Block]) -> Iterator[Block]:
        waiting = None
        for block in blocks:
            block = joined(waiting, block)
            decided = min(_decided_rows(block.values[column]) for column in self._level)
            decided = max(decided, len(block.times) - _MOST_WAITING)
            waiting = block.rows(slice(decided, None))
            if decided:
                yield self._settle(block, decided)
        if waiting is not None and len(waiting.times):
            yield self._settle(waiting, len(waiting.times))

    def _settle(self, block: Block, rows: int) -> Block:
        values = list(block.values)
        for column, before in self._level.items():
            zone = values[column]
            starts = np.r_[0, np.flatnonzero(zone[1:] != zone[:-1]) + 1]
            runs = zone[starts]
            early = runs.copy()
            early[:-1][(runs[:-1] == _OVER_MIDDLE) & (runs[1:] == HIGH)] = HIGH
            early[:-1][(runs[:-1] == _UNDER_MIDDLE) & (runs[1:] == LOW)] = LOW
            levels = hold(early, early <= UNKNOWN, before)
            done = int(np.searchsorted(starts, rows))
            self._count_runts(column, runs[:done], levels[:done])
            values[column] = np.repeat(levels, np.diff(starts, append=len(zone)))
            self._level[column] = int(values[column][rows - 1])
        return Block(block.times, values, block.places).rows(slice(rows))

    def _count_runts(self, column: int, runs: Levels, levels: Levels) -> None:
        strays = ((runs == _OVER_MIDDLE) & (levels == LOW)) | (
            (runs == _UNDER_MIDDLE) & (levels == HIGH)
        )
        changes = levels != np.r_[self._level[column], levels[:-1]]
        events = np.flatnonzero(strays | changes | (runs <= UNKNOWN))
        strayed = np.r_[self._strayed[column], strays[events]]
        self.runts[column] += int(np.count_nonzero(strayed[:-1] & ~(strays | changes)[events]))
        self._strayed[column] = bool(strayed[-1])


def _decided_rows(zone: Levels) -> int:
    if zone[-1] not in (_UNDER_MIDDLE, _OVER_MIDDLE):
        return len(zone)
    earlier = np.flatnonzero(zone != zone[-1])
    return int(earlier[-1]) + 1 if len(earlier) else 0
