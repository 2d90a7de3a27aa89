"""How a design starts: how long its reset is held, and from when its gates have a level."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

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
