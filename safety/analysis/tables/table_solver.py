"""Asking z3 whether a short run of commands can break a rule, for some timing of them.

The gates are written as functions of a free instant, which the rules' own formulas then judge.
"""

from collections.abc import Collection, Sequence
from itertools import pairwise

import z3
from msgspec import Struct

from ...core.units import FOREVER, LONGEST_LIMIT, NEVER
from ...rules.catalog import STEP_RULES
from ...rules.symbols import Step, any_of
from ...spec.limits import LIMIT_KEYS
from ..job import Job

Words = tuple[int, ...]
_QUERY_MILLISECONDS = 20_000


class GaveUp(Exception):
    pass


class Answer(Struct):
    change: int  # from the first mark
    delays: dict[int, int]


def number(value: int) -> str:
    return str(value) if value >= 0 else f"(- {-value})"


class TableSolver:
    """Word i begins at `t{i}`. The first word has always held, and the last one always will."""

    def __init__(self, job: Job, dead_band: int) -> None:
        self._names = job.circuit.model.names
        self._dead_band = dead_band
        self._ever: dict[tuple[Words, int, int], bool] = {}
        step = Step.of(job.circuit)
        self._solver = z3.SimpleSolver()
        self._solver.set(timeout=_QUERY_MILLISECONDS, ctrl_c=False)
        self.rules = []  # those that fail a check
        for rule in STEP_RULES:
            if job.proves(rule.name):
                broken = rule.formula(job.provable_step(rule.name, step)).broken
                self._solver.add(z3.Bool(rule.name) == broken)
                self.rules.append(rule.name)
        self._solver.add(any_of(step.changes(i) for i in range(len(self._names))))
        self._solver.add(*(step.limits[key] == job.spec.bare_limits[key] for key in LIMIT_KEYS))
        self._delays = [z3.Int(f"delay.{name}") for name in self._names]
        self._solver.add(*(z3.And(d >= 0, d <= job.spec.input.skew) for d in self._delays))
        symbols = [*step.old, *step.new, *step.seen, *step.age, *self._delays]
        symbols += [*z3.Ints("now change"), *map(z3.Bool, self.rules)]
        self._declared = {str(symbol): symbol for symbol in symbols}

    def ask(
        self,
        words: Words,
        times: Sequence[str],
        facts: Sequence[str],
        gaps: Sequence[tuple[int, int]] = (),
        excused: Collection[str] = (),
    ) -> Answer | None:
        """`gaps` bounds the time from each mark to the next."""
        boundaries = [f"t{i}" for i in range(1, len(words))]
        marks = [f"m{i}" for i in range(len(gaps) + 1)]
        assertions = [
            *(f"(= {name} {term})" for name, term in zip(boundaries, times, strict=True)),
            *(f"(<= {first} {second})" for first, second in pairwise(boundaries)),
            f"(< {number(NEVER // 2)} now {FOREVER // 2})",
            *(self._gate(switch, words) for switch in range(len(self._names))),
            f"(or false {' '.join(rule for rule in self.rules if rule not in excused)})",
            "(= m0 0)",
            *(f"(<= {low} (- m{i + 1} m{i}) {high})" for i, (low, high) in enumerate(gaps)),
            *facts,
        ]
        text = "".join(f"(declare-const {name} Int)" for name in boundaries + marks)
        text += f"(assert (and {' '.join(assertions)}))"
        self._solver.push()
        try:
            self._solver.add(z3.parse_smt2_string(text, decls=self._declared))
            outcome = self._solver.check()
            if outcome == z3.unknown:
                raise GaveUp
            if outcome == z3.unsat:
                return None
            model = self._solver.model()
            symbols = [self._declared["change"], *self._delays]
            change, *delays = (model.eval(s, model_completion=True).as_long() for s in symbols)
        finally:
            self._solver.pop()
        return Answer(
            change, {1 << i: d - min(delays) for i, d in enumerate(delays) if d > min(delays)}
        )

    def can_fail(self, words: Words, shortest: int = 0, longest: int = LONGEST_LIMIT) -> bool:
        """For any timing in which each word's length is within these bounds."""
        key = words, shortest, longest
        if key not in self._ever:
            times = [f"m{i}" for i in range(len(words) - 1)]
            gaps = [(shortest, longest)] * (len(words) - 2)
            self._ever[key] = self.ask(words, times, [], gaps) is not None
        return self._ever[key]

    def _gate(self, switch: int, words: Words) -> str:
        """Its levels before and at `now`, and its last edge, from the pulses that are commanded."""
        name, never = self._names[switch], number(NEVER)
        levels = [0, *(word >> switch & 1 for word in words), 0]
        ends = [i for i in range(len(words) + 1) if levels[i] != levels[i + 1]]
        pulses = list(zip(ends[::2], ends[1::2], strict=True))
        bindings, old, new, last = [], [], [], never
        for index, (start, end) in enumerate(pulses):
            rise = f"(+ t{start} {self._dead_band} delay.{name})" if start else never
            if index:  # an off command that takes no time does not restart the dead band
                rise = f"(ite (= t{start} t{pulses[index - 1][1]}) r{index - 1} {rise})"
            fall = f"(+ t{end} delay.{name})" if end < len(words) else str(FOREVER)
            goes_on = f"(= t{end} t{pulses[index + 1][0]})" if pulses[index + 1 :] else "false"
            bindings.append(f"(let ((r{index} {rise}))")
            real = f"(< r{index} {fall}) (not {goes_on})"
            old.append(f"(and {real} (< r{index} now) (<= now {fall}))")
            new.append(f"(and {real} (<= r{index} now) (< now {fall}))")
            last = (
                f"(ite (and {real} (< r{index} now)) (ite (< {fall} now) {fall} r{index}) {last})"
            )
        return (
            f"{' '.join(bindings)} (let ((last {last})) (and"
            f" (= old.{name} (or false {' '.join(old)})) (= new.{name} (or false {' '.join(new)}))"
            f" (= seen.{name} (> last {never})) (= age.{name} (- now last)))){')' * len(bindings)}"
        )
