"""The rules for gates that change only at a clock's edge: one source for proofs and monitors.

Each rule's formula is given the times at which it can matter, which leaves a Boolean term. Its
variables are those of `Step` and `Instant`, and two kinds more:

    young.T1.100    T1's last edge before this clock was fewer than 100 clocks ago
    fell.T1.300     T1 fell exactly 300 clocks ago, within the episode
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import reduce
from typing import Any, Generic, Protocol, TypeVar

import z3
from msgspec import Struct
from msgspec.structs import replace

from ...rules.catalog import SHUTDOWN_RULES, STEP_RULES
from ...rules.rule import Rule
from ...rules.shutdown import deadlines
from ...rules.switching.pulses import DEAD_TIME_LONG
from ...rules.symbols import Instant, Step, Term
from ...spec.limits import LIMIT_KEYS
from ..job import Job

Bit = TypeVar("Bit")


class Probe(Struct, frozen=True):
    """A way to break a rule, from `first` to `last` clocks after its occasion.

    The occasion of a shutdown rule is the opening of an episode; that of dead-time-long, the fall
    of the switch `after`, with no edge since. The other rules apply at every clock.
    """

    rule: str
    broken: Term
    exercised: Term
    first: int = 0
    last: int | None = None
    after: int | None = None


class ClockedRules:
    def __init__(self, job: Job, period: Fraction) -> None:
        self._job = job
        self._period = period
        self._limits = {key: z3.IntVal(job.spec.limits[key]) for key in LIMIT_KEYS}
        self._names = job.circuit.model.names
        idle_time = job.spec.limits.idle_time
        # An episode ends at a clock after this many with the leg off, or within the one before.
        self.idle_clocks = self._at_least(idle_time)
        self.idle_clocks_within = self._at_most(idle_time)
        # From an outer switch's fall until its faulted inner switch is due.
        limits = job.spec.limits
        self.inner_clocks = self._at_most(limits.turn_off_delay + limits.desat_reaction)
        quiet = self._instant(idle_time, off_for=z3.IntVal(idle_time))
        self.episode_may_end = z3.simplify(deadlines.episode_ends(quiet))
        self.steps = [p for p in self._steps() if job.proves(p.rule)]
        self.hand_overs = [p for p in self._hand_overs() if job.proves(p.rule)]
        self.deadlines = [p for p in self._deadlines() if job.proves(p.rule)]

    def _at_least(self, time: int) -> int:
        """The fewest clocks that last this many picoseconds."""
        return math.ceil(time / self._period)

    def _at_most(self, time: int) -> int:
        """The most clocks that fit in this many picoseconds."""
        return math.floor(time / self._period)

    def _young(self, switch: int, clocks: int) -> Term:
        return z3.Bool(f"young.{self._names[switch]}.{clocks}") if clocks > 1 else z3.BoolVal(False)

    def _step(self, rule: str) -> Step:
        step = replace(Step.of(self._job.circuit), limits=self._limits)
        return self._job.provable_step(rule, step)

    def _steps(self) -> Iterator[Probe]:
        for rule in STEP_RULES:
            if rule is not DEAD_TIME_LONG:
                # A gate that never had an edge is as settled as one whose edge is long past.
                step = self._step(rule.name)
                formula = rule.formula(replace(step, seen=[z3.BoolVal(True)] * len(step.seen)))
                broken = self._without_ages(formula.broken, step)
                yield Probe(rule.name, broken, self._without_ages(formula.exercised, step))

    def _without_ages(self, term: Term, step: Step) -> Term:
        term = z3.simplify(term)
        switch_of = {age.get_id(): switch for switch, age in enumerate(step.age)}
        replacements = []
        for atom in _subterms(term):
            if z3.is_le(atom) or z3.is_ge(atom):
                age, bound = atom.children()
                is_lower = z3.is_ge(atom) != z3.is_int_value(age)
                age, bound = (bound, age) if z3.is_int_value(age) else (age, bound)
                clocks = self._at_least(bound.as_long() + (not is_lower))
                young = self._young(switch_of[age.get_id()], clocks)
                replacements.append((atom, z3.Not(young) if is_lower else young))
        return z3.simplify(z3.substitute(term, *replacements))

    def _hand_overs(self) -> Iterator[Probe]:
        limits, step = self._job.spec.limits, self._step(DEAD_TIME_LONG.name)
        first, last = self._at_most(limits.dead_time_max) + 1, self._at_most(limits.idle_time)
        for off in dict(step.model.hand_overs) if first <= last else ():
            seen = [z3.BoolVal(switch == off) for switch in range(len(step.seen))]
            gaps = [z3.IntVal(limits.idle_time)] * len(seen)
            formula = DEAD_TIME_LONG.formula(replace(step, seen=seen, age=gaps))
            broken, exercised = z3.simplify(formula.broken), z3.simplify(formula.exercised)
            yield Probe(DEAD_TIME_LONG.name, broken, exercised, first, last, off)

    def _instant(self, elapsed: int, **facts: Term) -> Instant:
        """Unless the facts say otherwise, only deadlines that count from the fault can be due."""
        count = len(self._names)
        defaults = {
            "limits": self._limits,
            "elapsed": z3.IntVal(elapsed),
            "seen": [z3.BoolVal(False)] * count,
            "since_fall": [z3.IntVal(-1)] * count,
        }
        return replace(Instant.of(self._job.circuit), **(defaults | facts))

    def _deadlines(self) -> Iterator[Probe]:
        limits, model, yes = self._job.spec.limits, self._job.circuit.model, z3.BoolVal(True)

        def probe(rule: Rule[Instant], now: Instant, when: Term, *span: Any) -> Probe:
            formula = rule.formula(now)
            broken = z3.simplify(z3.And(when, formula.broken))
            return Probe(rule.name, broken, z3.simplify(z3.And(when, formula.exercised)), *span)

        for rule in SHUTDOWN_RULES:
            if key := rule.deadline:
                due = self._at_most(limits[key])
                yield probe(rule, self._instant(limits[key], outer_was_on=yes), yes, due, due)

        now = self._instant(limits.desat_reaction)
        due = self._at_most(limits.desat_reaction)
        freed = self.inner_clocks
        for inner in model.indices(model.mask("inner")):
            # It is due at the later of `due` after the fault and `freed` after its outer's fall.
            outers = [outer for outer, led in model.leaders if led == inner]
            named = [bit for i, bit in enumerate(now.named) if inner in model.reacting(i)]
            # If it is the named one, and those ahead of it are off, no other one can be late.
            own = replace(now, named=[z3.BoolVal(i == inner) for i in range(len(now.named))])
            first = z3.Not(now.any_on(model.ahead_of(inner)))
            alone = z3.And(z3.Or(named), z3.Not(now.outer_was_on), first)
            ripe = z3.And(alone, *(z3.Not(self._young(outer, freed)) for outer in outers))
            yield probe(deadlines.DESAT_REACTION, own, ripe, due, due)
            just_now = z3.Or([self._young(outer, freed + 1) for outer in outers])
            last = freed - 1  # or the fall would not lie before the fault
            yield probe(deadlines.DESAT_REACTION, own, z3.And(ripe, just_now), due, last)

        due = self._at_most(limits.shutdown_delay_max)
        for outer, _ in model.leaders:
            since = [limits.shutdown_delay_max if i == outer else -1 for i in range(len(now.new))]
            fell = z3.Bool(f"fell.{self._names[outer]}.{due}")
            instant = self._instant(0, since_fall=list(map(z3.IntVal, since)))
            yield probe(deadlines.DESAT_SEQUENCE, instant, fell, due, None, outer)

        for faulted, key in ((True, "desat_reaction"), (False, "trip_time")):
            when = now.faulted == faulted
            past = self._instant(limits[key] + 1, faulted=z3.BoolVal(faulted))
            latch = probe(deadlines.FAULT_LATCH, past, when, self._at_most(limits[key]) + 1)
            yield replace(latch, exercised=z3.simplify(when))


def variables(term: Term) -> set[str]:
    return {str(item) for item in _subterms(term) if z3.is_const(item)} - {"True", "False"}


def _subterms(term: Term) -> list[Term]:
    found, pending = {}, [term]
    while pending:
        if (item := pending.pop()).get_id() not in found:
            found[item.get_id()] = item
            pending += item.children()
    return list(found.values())


class Algebra(Protocol[Bit]):
    """Boolean operations on some kind of bit."""

    def constant(self, value: bool) -> Bit: ...
    def negate(self, bit: Bit) -> Bit: ...
    def all_of(self, bits: list[Bit]) -> Bit: ...
    def any_of(self, bits: list[Bit]) -> Bit: ...
    def differ(self, first: Bit, second: Bit) -> Bit: ...


class Translator(Generic[Bit]):
    """Rebuilds Boolean z3 terms in another algebra."""

    def __init__(self, algebra: Algebra[Bit], variable: Callable[[str], Bit]) -> None:
        self._algebra = algebra
        self._variable = variable
        self._done: dict[int, tuple[Term, Bit]] = {}  # holding the term keeps its id its own

    def __call__(self, term: Term) -> Bit:
        if term.get_id() not in self._done:
            self._done[term.get_id()] = term, self._translate(term)
        return self._done[term.get_id()][1]

    def _translate(self, term: Term) -> Bit:
        algebra, kind = self._algebra, term.decl().kind()
        if not z3.is_bool(term):
            raise RuntimeError(f"a clocked rule still holds a time: {term}")
        parts = [self(child) for child in term.children()]
        match kind:
            case z3.Z3_OP_TRUE | z3.Z3_OP_FALSE:
                return algebra.constant(kind == z3.Z3_OP_TRUE)
            case z3.Z3_OP_UNINTERPRETED:
                return self._variable(term.decl().name())
            case z3.Z3_OP_NOT:
                return algebra.negate(parts[0])
            case z3.Z3_OP_AND:
                return algebra.all_of(parts)
            case z3.Z3_OP_OR:
                return algebra.any_of(parts)
            case z3.Z3_OP_XOR:
                return reduce(algebra.differ, parts)
            case z3.Z3_OP_EQ:
                return algebra.negate(algebra.differ(*parts))
            case z3.Z3_OP_ITE:
                otherwise = algebra.all_of([algebra.negate(parts[0]), parts[2]])
                return algebra.any_of([algebra.all_of(parts[:2]), otherwise])
        raise RuntimeError(f"a clocked rule holds an unknown operation: {term.decl()}")
