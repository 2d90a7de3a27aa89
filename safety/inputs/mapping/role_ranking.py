"""Trying out the roles of a leg's signals on their first edges, by how many steps each breaks."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import permutations

import numpy as np
from msgspec import Struct

from ...circuit.derive import Circuit
from ...core.edges import UNKNOWN, Flags, Levels, Times
from ...rules.switching.guards import obligations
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


# The orders of more switches than this are too many to try.
MOST_SWITCHES = 6


class Roles(Struct, frozen=True):
    order: tuple[int, ...]  # for each switch, its signal
    inverted: int  # a mask of the signals that are active low
    broken: float  # the share of steps that no timing could make legal

    def apply(self, words: Times) -> Times:
        renamed: Times = _renamings(len(self.order))[_orders(len(self.order)).index(self.order)]
        return renamed.take(np.bitwise_xor(words, self.inverted))


def rank_roles(circuit: Circuit, words: Times, polarities: Sequence[int], most: int) -> list[Roles]:
    """The best first. Among equals, the earlier polarity and then the file's own order win."""
    count = len(circuit.model.switches)
    if len(words) < 2 or count > MOST_SWITCHES:
        return []
    steps, counts = np.unique(words[:-1] << count | words[1:], return_counts=True)
    old, new = np.divmod(steps, 1 << count)
    renamed, illegal = _renamings(count), _illegal(circuit)
    broken = np.concatenate(
        [illegal[renamed[:, old ^ mask], renamed[:, new ^ mask]] @ counts for mask in polarities]
    )
    orders = _orders(count)
    return [
        Roles(orders[i % len(orders)], polarities[i // len(orders)], broken[i] / (len(words) - 1))
        for i in np.argsort(broken, kind="stable")[:most].tolist()
    ]


@lru_cache(maxsize=8)
def _orders(count: int) -> list[tuple[int, ...]]:
    return sorted(permutations(range(count)), key=lambda o: sum(a != b for a, b in enumerate(o)))


@lru_cache(maxsize=8)
def _renamings(count: int) -> Times:
    """[order, word of signals]: the word of switches."""
    words, orders = np.arange(1 << count), np.array(_orders(count))
    renamed: Times = ((words >> orders[:, :, None] & 1) << np.arange(count)[:, None]).sum(axis=1)
    return renamed


@lru_cache(maxsize=8)
def _illegal(circuit: Circuit) -> Flags:
    """[old, new]: the new word is forbidden, or every guard of an edge changes along with it."""
    size = len(circuit.classes)
    illegal = np.ones((size, size), bool)
    allowed = [word for word in range(size) if circuit.allowed(word)]
    for old in allowed:
        for new in allowed:
            illegal[old, new] = any(
                all((old ^ new) >> guard.switch & 1 for guard in obligation.guards)
                for obligation in obligations(circuit, old, new)
                if obligation.rule != "clamp-order"
            )
    return illegal


@lru_cache(maxsize=8)
def symmetries(circuit: Circuit) -> list[tuple[int, ...]]:
    """The orders that change no verdict, such as turning a leg upside down."""
    count, illegal = len(circuit.model.switches), _illegal(circuit)
    pairs = zip(_orders(count), _renamings(count), strict=True)
    return [order for order, words in pairs if (illegal[np.ix_(words, words)] == illegal).all()]
