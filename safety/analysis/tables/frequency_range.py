"""The longest period at which a query's answer is yes.

z3 is slow on the rounding of angles to ticks, and quick on differences of times. So it is asked
about a whole span of periods at once, with bounds on each gap. A span that it cannot rule out is
halved, until the few ways in which the rounding can fall are tried one by one.
"""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from ...core.edges import Array
from ...inputs.tables.pattern import TURN, PatternTable
from .queries import Query

Gaps = tuple[int, ...]
Possible = Callable[[Query, Gaps, Gaps], bool]  # with each gap between these bounds

_SCANNED_PERIODS = 1 << 15
_SCANNED_TICKS = 6


def longest_unsafe(
    table: PatternTable, query: Query, shortest: int, possible: Possible, most: int
) -> int | None:
    """A gap longer than `most` counts as that long."""
    if table.periods is None:
        gaps = tuple(min(b - a, most) for a, b in pairwise(query.marks))
        return 0 if possible(query, gaps, gaps) else None
    shares = [b - a for a, b in pairwise(query.marks)]
    tick, slack = float(table.tick), table.tick.denominator > 1
    spans = [(shortest, query.longest_period)] if shortest <= query.longest_period else []
    while spans:
        first, last = spans.pop()
        lows = tuple(
            min(max(math.floor(s * first // TURN * tick) - slack, 0), most) for s in shares
        )
        highs = tuple(min(math.ceil(-(-s * last // TURN) * tick) + slack, most) for s in shares)
        if not possible(query, lows, highs):
            continue
        is_narrow = all(
            high - low <= _SCANNED_TICKS * tick for low, high in zip(lows, highs, strict=True)
        )
        scanned = first if is_narrow and last - first < _SCANNED_PERIODS else last
        for period, gaps in _roundings(table, query.marks, scanned, last, most):
            if possible(query, gaps, gaps):
                return period
        if scanned > first:
            middle = (first + last - 1) // 2
            spans += [
                span for span in ((first, middle), (middle + 1, last - 1)) if span[0] <= span[1]
            ]
    return None


def _roundings(
    table: PatternTable, marks: list[int], first: int, last: int, most: int
) -> Iterator[tuple[int, Gaps]]:
    """Each set of gaps that occurs, with the longest period that has it, the longest first."""
    if first == last:
        yield last, tuple(min(b - a, most) for a, b in pairwise(map(table.clock(last), marks)))
        return
    offsets = np.arange(0, first - last - 1, -1)
    parts = [
        _scaled(*_scaled(last, offsets, mark, TURN), *table.tick.as_integer_ratio())
        for mark in marks
    ]
    by_period = np.array(
        [np.minimum(b - a + min(y - x, 2**61), most) for (x, a), (y, b) in pairwise(parts)],
        np.int64,
    )
    by_period = by_period.reshape(-1, len(offsets))
    seen = set()
    for index in np.flatnonzero(
        np.r_[True, (by_period[:, 1:] != by_period[:, :-1]).any(axis=0)]
    ).tolist():
        if (gaps := tuple(by_period[:, index].tolist())) not in seen:
            seen.add(gaps)
            yield last - index, gaps


def _scaled(base: int, offsets: Array, top: int, bottom: int) -> tuple[int, Array]:
    """(base + offsets) × top / bottom, rounded, in two parts, since the whole outgrows int64."""
    whole, rest = divmod(2 * base * top + bottom, 2 * bottom)
    offsets = offsets.astype(object) if max(abs(top), bottom) > 1 << 42 else offsets
    return whole, (2 * top * offsets + rest) // (2 * bottom)
