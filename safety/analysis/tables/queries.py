"""What the solver is asked about a table.

A command that outlasts the horizon lets every gate settle. So the only places where timing matters
are the short runs of commands between such pauses, and the surroundings of a change of pattern.
z3 is slow on the rounding of angles to ticks, and quick on differences of times. So it is asked
about a whole span of periods at once, with bounds on each gap. A span that it cannot rule out is
halved, until the few ways in which the rounding can fall are tried one by one.
"""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np
from msgspec import Struct

from ...core.edges import Array
from ...core.errors import GateproofError, quoted, suggestion
from ...core.units import FOREVER
from ...inputs.tables.kinds import ANGLES
from ...inputs.tables.pattern import TURN, Command, Pattern, PatternTable, unrolled
from ...spec.input_settings import InputSettings
from .table_solver import TableSolver, Words

_MOST_WORDS_IN_GENERAL = 6  # longer runs are only asked about with their own times


class Query(Struct):
    pattern: Pattern
    leg: str
    words: Words
    marks: list[int]  # in order; the solver calls them m0, m1 and so on
    times: tuple[str, ...]  # at which each word but the first begins
    facts: tuple[str, ...]
    longest_period: int  # in ticks: beyond it the answer is no
    source: Pattern | None = None  # the pattern that a change comes from
    excused: set[str] = set()


class _Side(Struct, frozen=True):
    """The commands before or after a change that comes at a place from `first` to `last`."""

    pattern: int
    first: int
    last: int
    starts: tuple[int, ...]  # of all but the first word


def permitted_changes(table: PatternTable, settings: InputSettings) -> Callable[[int, int], bool]:
    if settings.changes in (None, "any"):
        return lambda source, target: True
    if settings.changes == "adjacent":
        # Sectors form a circle. The rows of an angle table, one for each modulation index, do not.
        steps = {0, 1} if table.kind == ANGLES else {0, 1, len(table.patterns) - 1}
        return lambda source, target: abs(source - target) in steps
    assert isinstance(settings.changes, tuple)
    names = [pattern.name or "" for pattern in table.patterns]
    for name in (name for pair in settings.changes for name in pair if name not in names):
        cause = f"changes: there is no pattern {quoted(name)}"
        raise GateproofError(cause, suggestion(name, names), table.grid.file)
    pairs = set(settings.changes)
    return lambda source, target: source == target or (names[source], names[target]) in pairs


class Queries:
    def __init__(self, table: PatternTable, solver: TableSolver, horizon: int) -> None:
        self._table = table
        self._solver = solver
        self._horizon = horizon
        self._reach = table.reach(horizon)
        self._periods = table.periods or (0, 0)
        self._bounds: dict[Words, range] = {}

    def _steps(self, pattern: Pattern, leg: str) -> list[Command]:
        """Only the commands that change the word."""
        reach = 2 * self._reach
        commands = unrolled(pattern, leg, -reach, pattern.period + reach)
        return [commands[0], *(b for a, b in pairwise(commands) if a.word != b.word)]

    def within(self, pattern: Pattern, leg: str) -> Iterator[Query]:
        commands = self._steps(pattern, leg)
        starts = [command.start for command in commands]
        cuts = [i for i in range(2, len(starts)) if starts[i] - starts[i - 1] >= self._reach]
        for first, stop in pairwise([1, *cuts, len(starts)]):
            if first == stop or starts[stop - 1] < -self._reach or starts[first] >= pattern.period:
                continue
            words = tuple(command.word for command in commands[first - 1 : stop])
            shortest = min((b - a for a, b in pairwise(starts[first:stop])), default=0)
            if (longest := self._longest_period(words, shortest)) >= self._periods[0]:
                marks = starts[first:stop]
                # Where the unrolling cuts a run off, its ends are not what really happens.
                early = bisect_right(marks, -min(self._reach, pattern.period)) - 1
                facts = [f"(<= m{early} now)"] if first == 1 and early >= 0 else []
                if stop == len(starts) and marks[-1] >= pattern.period:
                    facts.append(f"(< now m{len(marks) - 1})")
                times = tuple(f"m{i}" for i in range(len(marks)))
                yield Query(pattern, leg, words, marks, times, tuple(facts), longest)

    def _longest_period(self, words: Words, shortest: int) -> int:
        """Below any period if these words are safe as long as they last here."""
        bound = self.unsafe_lengths(words).stop
        if self._table.periods is None or not bound:
            return -1 if shortest >= bound else 0
        if not shortest:
            return self._periods[1]
        return min(int((bound / self._table.tick + 2) * TURN / shortest), self._periods[1])

    def unsafe_lengths(self, words: Words) -> range:
        """The words are safe if each lasts longer than any of these, or if all last less."""
        if words not in self._bounds:
            fails, lengths = self._solver.can_fail, range(self._horizon)
            if len(words) > _MOST_WORDS_IN_GENERAL or fails(words, self._horizon):
                self._bounds[words] = range(FOREVER)
            elif not fails(words):
                self._bounds[words] = range(0)
            else:
                first = bisect_left(lengths, True, key=lambda n: fails(words, 0, n))
                stop = bisect_left(lengths, True, key=lambda n: not fails(words, n))
                self._bounds[words] = range(first, stop)
        return self._bounds[words]

    def at_changes(
        self, leg: str, anywhere: bool, permits: Callable[[int, int], bool]
    ) -> Iterator[Iterator[Query]]:
        """Groups of queries. In each, all are about changes alike into one pattern."""
        patterns = self._table.patterns
        tails: dict[Words, list[_Side]] = defaultdict(list)
        heads: dict[Words, list[_Side]] = defaultdict(list)
        for index, pattern in enumerate(patterns):
            commands = self._steps(pattern, leg)
            for sides, is_tail in ((tails, True), (heads, False)):
                for words, side in self._sides(index, commands, is_tail, anywhere):
                    sides[words].append(side)
        slack = self._table.reach(0)  # for the rounding to ticks
        spans = {
            words: np.array([(head.first, head.last) for head in some]).T
            for words, some in heads.items()
        }
        for tail_words, some_tails in tails.items():
            some_tails.sort(key=lambda tail: tail.first)
            firsts, lasts = np.array([(t.first - slack, t.last + slack) for t in some_tails]).T
            furthest = np.maximum.accumulate(lasts)
            for head_words, some_heads in heads.items():
                words = tail_words + head_words
                # For each head, the tails that can overlap it lie between these two.
                starts = np.searchsorted(furthest, spans[head_words][0], "left")
                stops = np.searchsorted(firsts, spans[head_words][1], "right")
                meeting = np.flatnonzero(starts < stops)
                if len(meeting) and (
                    len(words) > _MOST_WORDS_IN_GENERAL or self._solver.can_fail(words)
                ):
                    for index in meeting.tolist():
                        head, near = some_heads[index], range(starts[index], stops[index])
                        met = (some_tails[i] for i in near if lasts[i] >= head.first)
                        yield self._changes(leg, words, met, head, permits)

    def _sides(
        self, index: int, commands: Sequence[Command], is_tail: bool, anywhere: bool
    ) -> Iterator[tuple[Words, _Side]]:
        period, reach = self._table.patterns[index].period, self._reach
        starts = [command.start for command in commands]
        if anywhere:
            near = [start + (reach if is_tail else -reach) for start in starts]
            cuts = sorted({0, period, *(cut for cut in (*starts, *near) if 0 < cut < period)})
            spans = list(pairwise(cuts))
        else:
            spans = [(period, period) if is_tail else (0, 0)]
        for first, last in spans:
            if is_tail:
                shown = slice(
                    max(bisect_right(starts, first - reach) - 1, 0),
                    max(bisect_left(starts, last), 1),
                )
            else:
                shown = slice(
                    max(bisect_right(starts, first) - 1, 0), bisect_left(starts, last + reach)
                )
            shift = period if is_tail and not anywhere else 0
            later = tuple(start - shift for start in starts[shown][1:])
            words = tuple(command.word for command in commands[shown])
            yield words, _Side(index, first - shift, last - shift, later)

    def _changes(
        self,
        leg: str,
        words: Words,
        tails: Iterator[_Side],
        head: _Side,
        permits: Callable[[int, int], bool],
    ) -> Iterator[Query]:
        asked = set()
        for tail in tails:
            if tail.pattern == head.pattern or not permits(tail.pattern, head.pattern):
                continue
            window = max(tail.first, head.first), min(tail.last, head.last)
            # Between two single words, it does not matter when the change comes.
            key = (tail.starts, window if tail.starts or head.starts else None)
            if key not in asked:
                asked.add(key)
                marks = sorted({*tail.starts, *head.starts, *window})
                name = {mark: f"m{i}" for i, mark in enumerate(marks)}.__getitem__
                times = (*map(name, tail.starts), "change", *map(name, head.starts))
                during = f"(<= {name(window[0])} change {name(window[1])})"
                facts = during, f"(<= change now (+ change {self._horizon}))"
                target, source = (self._table.patterns[side.pattern] for side in (head, tail))
                yield Query(target, leg, words, marks, times, facts, self._periods[1], source)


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
