"""The logic that starts a design, and watches one leg: its gates, one episode, and the rules.

A proof follows one episode, of any one fault line, from any clock at which that line becomes
active. So it needs no count of the time since: that is how far the search has gone.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice

from msgspec import Struct

from ...inputs.mapping.wiring import Leg
from ..job import Job
from ..proofs.clocked_rules import ClockedRules, Probe, Translator
from .design import Design
from .hdl_settings import MOST_RESET_CYCLES
from .logic import FALSE, TRUE, Logic

# What is known of a bit besides FALSE and TRUE: that it depends on inputs, or on an unset register.
_VARIES, _UNSET = 2, 3


class Startup:
    def __init__(self, design: Design) -> None:
        logic = self._logic = design.logic
        watched = {design.lines[w.line] for leg in design.wiring.legs for w in leg.fault_lines}
        faults = [bit for bit in watched if _is_input(logic, bit)]
        held = {bit >> 1: bit & 1 for bit in faults} if design.reset else {}
        held |= {design.reset >> 1: ~design.reset & 1}
        self._levels = list(islice(_levels(logic, design.lines, held), MOST_RESET_CYCLES + 1))
        registers = [node for node in self._levels[0] if node and node in logic.sources]
        unset = [sum(levels[node] == _UNSET for node in registers) for levels in self._levels]
        self.reset_cycles = 0
        if design.reset:
            self.reset_cycles = design.hdl.reset_cycles or max(unset.index(min(unset)), 1)

        self._passed = [TRUE]  # whether that many clocks have passed
        self.assumed = TRUE
        if design.reset:
            released = logic.delayed("(released)", design.reset ^ 1)
            self.assumed = logic.choose(
                design.reset,
                logic.all_of([released ^ 1, *(bit ^ 1 for bit in faults)]),
                self.passed(self.reset_cycles),
            )

    def passed(self, clocks: int) -> int:
        while len(self._passed) <= clocks:
            self._passed.append(
                self._logic.delayed(f"(start {len(self._passed)})", self._passed[-1])
            )
        return self._passed[clocks]

    def first_judged(self, gates: Sequence[int]) -> int:
        """The first clock at which no gate depends on an unset register: a simulator's x."""
        last = self.reset_cycles or MOST_RESET_CYCLES
        for clock, levels in enumerate(self._levels[: last + 1]):
            if all(levels[gate >> 1] != _UNSET for gate in gates):
                return clock
        return self.reset_cycles


def _is_input(logic: Logic, bit: int) -> bool:
    return bit >> 1 in logic.sources and not logic.sources[bit >> 1].is_register


def _levels(logic: Logic, bits: Sequence[int], held: Mapping[int, int]) -> Iterator[dict[int, int]]:
    """What is known of each node, clock by clock, while the reset is held."""
    cone = logic.cone(bits)
    levels: dict[int, int] = {}

    def level(of: Mapping[int, int], bit: int) -> int:
        return of[bit >> 1] ^ (bit & 1) if of[bit >> 1] < _VARIES else of[bit >> 1]

    while True:
        before, levels = levels, {0: FALSE}
        for node in cone:
            if node in logic.gates:
                pair = [level(levels, bit) for bit in logic.gates[node]]
                levels[node] = min(pair) and max(pair)
            elif not (source := logic.sources[node]).is_register:
                levels[node] = held.get(node, _VARIES)
            elif before:
                levels[node] = level(before, source.next)
            else:
                levels[node] = _UNSET if source.initial is None else int(source.initial)
        yield levels


class Test(Struct, frozen=True):
    """A probe, with bits for its terms."""

    rule: str
    broken: int
    exercised: int
    first: int
    last: int | None
    after: int | None


class Harness:
    def __init__(
        self, job: Job, design: Design, startup: Startup, rules: ClockedRules, leg: Leg
    ) -> None:
        logic = self.logic = design.logic
        self.leg, self.model = leg, job.circuit.model
        self.assumed = startup.assumed
        self.new = [design.lines[line] for line in leg.gates]
        self.first_judged = startup.first_judged(self.new)
        self.judged = startup.passed(self.first_judged)
        was_judged = startup.passed(self.first_judged + 1)
        self.old = [
            logic.choose(was_judged, logic.delayed(f"(old {name})", new), new)
            for name, new in zip(self.model.names, self.new, strict=True)
        ]
        self.changes = list(map(logic.differ, self.old, self.new))
        self.falls = list(map(logic.both, self.changes, self.old))
        self._lines = {role: design.lines[line] for role, line in leg.lines.items()}
        self._variables = {
            f"{when}.{name}": bit
            for when, bits in (("old", self.old), ("new", self.new))
            for name, bit in zip(self.model.names, bits, strict=True)
        }
        self.flags: dict[int, int] = {}  # a register, and its number of clocks: see `_flag`
        self._ages: dict[int, list[int]] = {}
        self._oldest = rules.inner_clocks + 1
        self.steps = list(self._tests(rules.steps, Translator(logic, self._step_variable)))
        self.hand_overs = list(
            self._tests(rules.hand_overs, Translator(logic, self._step_variable))
        )

        self.episode: list[int] = []  # its registers
        self.deadlines: list[Test] = []
        self.faults: list[tuple[int, int]] = []  # a line is active; its episode is at its start
        self.is_open = self.goes_on = self.is_quiet = FALSE
        if leg.fault_lines:
            self._watch(design, rules)

    @property
    def ages(self) -> list[int]:
        """Registers that run from the start, though only a deadline reads them."""
        return [bit for age in self._ages.values() for bit in age]

    def bits(self) -> list[int]:
        tests = (*self.steps, *self.hand_overs, *self.deadlines)
        return [
            *(self.assumed, self.judged, *self.changes, *self.falls),
            *(*self.new, *self.old, *self.episode),
            *(self.is_open, self.goes_on, self.is_quiet),
            *(bit for fault in self.faults for bit in fault),
            *(bit for test in tests for bit in (test.broken, test.exercised)),
        ]

    def _tests(self, probes: Iterable[Probe], translate: Translator[int]) -> Iterator[Test]:
        for probe in probes:
            broken = self.logic.both(self.judged, translate(probe.broken))
            exercised = self.logic.both(self.judged, translate(probe.exercised))
            yield Test(probe.rule, broken, exercised, probe.first, probe.last, probe.after)

    def _step_variable(self, name: str) -> int:
        if name not in self._variables:
            _, switch, clocks = name.split(".")
            self._variables[name] = self._flag(self.model.names.index(switch), int(clocks))
        return self._variables[name]

    def _flag(self, switch: int, clocks: int) -> int:
        """It is set by an edge. The search clears it as many clocks back as the rule looks."""
        flag = self.logic.register(f"(young {switch} {clocks})")
        self.logic.drive(flag, self.logic.either(flag, self.changes[switch]))
        self.flags[flag] = clocks
        return flag

    def _watch(self, design: Design, rules: ClockedRules) -> None:
        logic, model, fault_lines = self.logic, self.model, self.leg.fault_lines
        picks = [logic.register(f"(watch {i})") for i in range((len(fault_lines) - 1).bit_length())]
        picked = [
            logic.all_of(bit ^ (~number >> i & 1) for i, bit in enumerate(picks))
            for number in range(len(fault_lines))
        ]

        def of_the_watch(bits: Iterable[int]) -> int:
            return logic.any_of(map(logic.both, picked, bits))

        zeroed: list[int] = []

        def ever(name: str, bit: int) -> int:
            zeroed.append(before := logic.register(f"({name})"))
            logic.drive(before, logic.either(before, bit))
            return logic.either(before, bit)

        active = [logic.both(self.judged, design.lines[watch.line]) for watch in fault_lines]
        outers = model.indices(model.mask("outer"))
        is_on = logic.any_of(self.new[i] for i in model.indices(model.mask("outer", "inner")))
        outer_on = logic.any_of(bits[i] for i in outers for bits in (self.old, self.new))
        named = [of_the_watch(w.switch == i for w in fault_lines) for i in range(len(self.new))]
        inner_is_named = logic.any_of(named[i] for i in model.indices(model.mask("inner")))
        self._inner_is_named = any(
            w.switch is not None and w.switch not in outers for w in fault_lines
        )
        faulted = of_the_watch(watch.faulted for watch in fault_lines)
        self._variables |= {f"named.{name}": named[i] for i, name in enumerate(model.names)}
        self._variables |= {
            "faulted": faulted,
            "line_active": of_the_watch(active),
            "outer_was_on": ever("outer", logic.both(inner_is_named, outer_on)),
            "error_awaited": int("error" in self._lines),
            "error_came": ever("error", logic.both(faulted, self._lines.get("error", FALSE))),
            "cleared": ever("cleared", self._lines["clear"]) if "clear" in self._lines else TRUE,
        }
        translate = Translator(logic, self._episode_variable)
        off_for = logic.counter("(off for)", rules.idle_clocks, 0, is_on, 0)
        may_end = translate(rules.episode_may_end)
        self.is_quiet = logic.below(off_for, rules.idle_clocks) ^ 1
        self.is_open = logic.both(may_end, self.is_quiet) ^ 1
        ends_soon = [may_end, is_on ^ 1, logic.below(off_for, rules.idle_clocks_within) ^ 1]
        self.goes_on = logic.both(self.is_open, logic.all_of(ends_soon) ^ 1)
        self.episode = [*picks, *zeroed, *off_for]
        is_fresh = logic.all_of(bit ^ 1 for bit in (*zeroed, *off_for))
        self.faults = [
            (bit, logic.all_of([bit, mine, is_fresh]))
            for bit, mine in zip(active, picked, strict=True)
        ]
        self.deadlines = list(self._tests(rules.deadlines, translate))

    def _episode_variable(self, name: str) -> int:
        kind, *rest = name.split(".")
        if kind == "fell":  # the search starts at the fall
            return TRUE
        if kind != "young":
            return self._variables[name]
        switch = self.model.names.index(rest[0])
        if not self._inner_is_named:
            return FALSE
        if switch not in self._ages:
            most = self._oldest
            age = self.logic.counter(f"(age {switch})", most, most, self.changes[switch], 1)
            self._ages[switch] = age
        return self.logic.below(self._ages[switch], int(rest[1]))
