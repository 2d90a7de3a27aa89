"""Ranking the ways to give a leg's signals their roles, by how many steps each way breaks."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import permutations

import numpy as np
from msgspec import Struct

from ...circuit.derive import Circuit
from ...core.edges import Flags, Times
from ...rules.switching.guards import obligations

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
