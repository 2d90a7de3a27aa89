"""Repairing one pattern of a step table."""

import math
import re
from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, count, pairwise

from msgspec.structs import astuple

from ...analysis.job import Job
from ...circuit.model import bare_level
from ...core.units import nearest, time_unit
from ...inputs.tables.leg_columns import LegColumns
from ...inputs.tables.pattern import Command, Pattern
from ...inputs.tables.step_table import StepTable
from .constraints import Constraint, Gate, Moment, TimingRules, in_order
from .optimise import decimal_text, gates_of, solve
from .rewrite import Edits

Changes = list[tuple[Fraction, int | str]]  # a leg's word or level from each time on, from 0


class StepRepair:
    def __init__(self, table: StepTable, pattern: Pattern, job: Job) -> None:
        self._table = table
        self._repeats = pattern.repeats
        self._rows = [row for row in pattern.rows if table.durations.lengths[row]]
        lengths = [table.durations.lengths[row] for row in self._rows]
        *self._starts, self._period = accumulate(lengths, initial=Fraction(0))
        limits = [*astuple(job.spec.limits), table.dead_band]
        self._step = job.spec.input.clock or Fraction(
            math.gcd(1000, *limits, *map(nearest, lengths))
        )
        is_rounded = any(time.denominator > 1 for time in (self._step, *lengths))
        period = self._period if pattern.repeats else None
        self._rules = TimingRules(
            job.circuit, job.spec.limits, job.strict, table.dead_band, period, int(is_rounded)
        )
        self._switches = len(job.circuit.model.names)
        self._variables = count()
        self.moved = Fraction(0)

    def edits(self, failing_legs: set[str]) -> Edits:
        changes = []
        for leg in self._table.legs:
            values = [self._value(leg, row) for row in self._rows]
            if leg.name not in failing_legs:
                changes.append(list(zip(self._starts, values, strict=True)))
            elif leg.levels:
                changes.append(self._retime_levels([str(value) for value in values]))
            else:
                changes.append(self._retime_gates([int(value) for value in values]))
        return self._as_rows(changes)

    @staticmethod
    def _value(leg: LegColumns, row: int) -> int | str:
        return leg.levels[row] if leg.levels else leg.words[row]

    def _variable(self, position: int) -> Moment:
        grid = self._table.grid
        line = grid.line(grid.rows[self._rows[position]].start)
        return Moment(self._starts[position], ((next(self._variables), self._step),), line)

    def _ordered(self, moments: list[Moment], what: str) -> list[Constraint]:
        if not moments:
            return []
        if self._repeats:
            return list(in_order([*moments, moments[0].plus(self._period)], 1, what))
        ends = Moment(Fraction(0)), Moment(self._period, line=moments[-1].line)
        return list(in_order([ends[0], *moments, ends[1]], 1, f"{what}, within the table's length"))

    def _solve(self, gates: list[Gate], order: list[Constraint]) -> dict[int, int]:
        shifts = solve(self._rules, gates, order)
        self.moved += self._step * sum(map(abs, shifts.values()))
        return shifts

    def _retime_gates(self, words: list[int]) -> Changes:
        """Each edge moves by itself, so edges that came together can part for a state between."""
        before = [words[-1] if self._repeats else words[0], *words]
        gates = [
            Gate(
                before[0] >> switch & 1,
                [
                    self._variable(i)
                    for i, word in enumerate(words)
                    if (word ^ before[i]) >> switch & 1
                ],
            )
            for switch in range(self._switches)
        ]
        order = [
            c for gate in gates for c in self._ordered(gate.edges, "the edges keep their order")
        ]
        shifts = self._solve(gates, order)
        word, toggles = before[0], {Fraction(0): 0}
        for switch, gate in enumerate(gates):
            for edge in gate.edges:
                turns, time = divmod(edge.at(shifts), self._period)
                toggles[time] = toggles.get(time, 0) ^ 1 << switch
                word ^= (turns % 2) << switch  # it has crossed the start of the period
        return [(time, word := word ^ toggles[time]) for time in sorted(toggles)]

    def _retime_levels(self, levels: list[str]) -> Changes:
        order, known = list(self._table.level_order), self._table.levels
        before = [levels[-1] if self._repeats else levels[0], *levels]
        steps: list[tuple[Moment, str]] = []
        for position, level in enumerate(levels):
            if level != before[position]:
                old, new = (order.index(bare_level(name)) for name in (before[position], level))
                skipped = order[old + 1 : new] or order[new + 1 : old][::-1]
                steps += [(self._variable(position), each) for each in (*skipped, level)]
        if not steps or known is None:
            return [(Fraction(0), levels[0])]
        ordered = self._ordered([moment for moment, _ in steps], "the levels keep their order")
        runs = steps if self._repeats else [(Moment(Fraction(0)), levels[0]), *steps]
        bounds = [moment for moment, _ in runs]
        bounds.append(bounds[0].plus(self._period))
        # Number the runs 0, 2, 4 and so on: an odd start is then the middle of a run.
        cell = self._table.grid.rows[0].cells[0]
        numbered = [Command(2 * i, 0, level, cell, cell) for i, (_, level) in enumerate(runs)]
        words = [
            (_halfway(bounds[c.start // 2], bounds[(c.start + 1) // 2]), c.word)
            for c in known.worded(numbered, 2 * len(runs), self._repeats)
        ]
        if len(words) > len(runs):
            self._rules.rounding = self._rules.rounding or int(self._step % 2 != 0)
        shifts = self._solve(
            gates_of(self._switches, words[-1 if self._repeats else 0][1], words), ordered
        )
        changes: Changes = [(moment.at(shifts) % self._period, level) for moment, level in runs]
        changes.sort()
        return changes if changes[0][0] == 0 else [(Fraction(0), changes[-1][1]), *changes]

    def _as_rows(self, changes: Sequence[Changes]) -> Edits:
        table = self._table
        times = [[time for time, _ in leg] for leg in changes]

        def state(time: Fraction) -> list[int | str]:
            return [
                leg[bisect_right(own, time) - 1][1] for leg, own in zip(changes, times, strict=True)
            ]

        old = [[self._value(leg, row) for leg in table.legs] for row in self._rows]
        # A row that changes no gate is there for a reason of its own, so it stays.
        still = {start for i, start in enumerate(self._starts) if i == 0 or old[i] == old[i - 1]}
        cuts = sorted(still.union(*times))
        cuts = [
            now
            for before, now in pairwise([cuts[0], *cuts])
            if now in still or state(now) != state(before)
        ]
        edits: Edits = {row: [] for row in self._rows}
        position = 0
        for start, end in pairwise([*cuts, self._period]):
            values = state(start)
            position = self._template(position, old, values, start, end)
            row = self._rows[position]
            texts = {i: cell.text for i, cell in enumerate(table.grid.rows[row].cells)}
            for leg, value, was in zip(table.legs, values, old[position], strict=True):
                if value != was:
                    leg.edit(texts, value)
            if end - start != table.durations.lengths[row]:
                column = table.durations.column
                texts[column] = self._duration(start, end, texts[column])
            edits[row].append(texts)
        return edits

    def _template(
        self,
        earliest: int,
        old: list[list[int | str]],
        values: list[int | str],
        start: Fraction,
        end: Fraction,
    ) -> int:
        """The old row to write a new one like: one with its gates, or else one at its time."""
        first, last = (bisect_right(self._starts, time) - 1 for time in (start, end))
        near = range(max(first, earliest), max(last, earliest) + 1)
        return next((i for i in near if old[i] == values), near[0])

    def _duration(self, start: Fraction, end: Fraction, like: str) -> str:
        durations = self._table.durations
        if like.lower().startswith("0x") and durations.in_ticks:
            return f"{like[:2]}{int((end - start) / self._step):0{len(like) - 2}X}"
        parts = re.fullmatch(r"(.*?)(\s*[^\d\s.,]*)", like)
        number, suffix = parts.groups() if parts else (like, "")
        unit = time_unit(suffix) or durations.unit or Fraction(1)
        length = end - start if durations.in_ticks else Fraction(nearest(end) - nearest(start))
        if "." not in number and re.search(
            r"\d,\d", " ".join(c.text for c in self._table.grid.cells(durations.column))
        ):
            number = number if "," in number else f"{number},"
        return decimal_text(length / unit, number) + suffix


def _halfway(first: Moment, second: Moment) -> Moment:
    if first == second:
        return first
    variables = tuple(
        (variable, step / 2) for variable, step in (*first.variables, *second.variables)
    )
    return Moment((first.now + second.now) / 2, variables, first.line)
