"""Trying out the roles of a leg's signals on their first edges, by how many steps each breaks."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import permutations

import numpy as np
from msgspec import Struct

from ...circuit.derive import Circuit
from ...core.edges import UNKNOWN, Block, Capture, Channel, Flags, Levels, Times
from ...core.errors import GateproofError
from ...rules.switching.guards import obligations
from ...spec.input_settings import InputSettings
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
    return until_settled(lambda: waves_in(stream))


def waves_in(stream: EdgeStream, follow: Callable[[Block], bool] | None = None) -> list[Wave]:
    """`follow` sees each block, and says whether it needs more. With it, no row limit applies."""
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
        is_full = all(len(wave.times) == EDGES for wave in waves)
        if (not follow(block) and is_full) if follow else (is_full or rows > _MOST_ROWS):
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


def hand_overs(first: Wave, second: Wave) -> tuple[int, float, float]:
    """Two gates hand over through a brief state in which both are off.

    Returns that state as a word, and for each edge the number of hand-overs and of overlaps.
    """
    times, words = together([first, second])
    if len(times) < 2 or min(len(first.times), len(second.times)) < 2:
        return 0, 0, 0
    steps, dwell = words[1:] ^ words[:-1], np.diff(times)
    through = (words[2:] ^ words[:-2]) == 3
    beside = np.maximum(dwell[:-1], np.r_[dwell[2:], 0][: len(through)])
    scores = np.bincount(words[1:-1][through & (4 * dwell[1:] < beside)], minlength=4) * 1.0
    # With no dead band at all, the edges coincide.
    scores[0] += 0.6 * np.count_nonzero((steps == 3) & (words[1:] % 3 != 0))
    off = int(scores.argmax())
    busiest = max(np.count_nonzero(steps & 1), np.count_nonzero(steps & 2))
    share = scores[off] / busiest if scores[off] >= 1 else 0
    return off, share, np.count_nonzero(words == off ^ 3) / busiest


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


def is_readable(capture: Capture, channel: Channel, settings: InputSettings) -> bool:
    try:
        first_edges(EdgeStream(capture, [channel], [channel], settings, lenient=True))
    except GateproofError:
        return False
    return True
