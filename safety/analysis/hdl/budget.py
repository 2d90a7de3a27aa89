"""Deciding one leg's rules, by the cheapest way that is enough.

Two shortcuts add behaviour to a design, so a proof with them holds. A counterexample may not be
real: it counts only if the whole design, simulated from its inputs, breaks the rule as well.
"""

import time
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from fractions import Fraction

from oxidd.util import DDMemoryError

from ...core.errors import listed
from ...core.units import nearest
from ...results.result import Finding
from ..counterexample import Counterexample
from ..proofs.leg_outcomes import UNCONFIRMED, LegOutcome
from .harness import Harness
from .reachability import Path, Reachability
from .state_machine import NARROW, Machine, Moments
from .sweep import NoWayBack
from .toolchain import OutOfTime

Confirm = Callable[[Path, str], tuple[Finding, Counterexample] | None]

PATIENCE_SECONDS = 4.0
_ADVICE = "list the wire that a carrier or other wide logic drives under free"


def foreign_registers(own: Harness, others: Sequence[Harness]) -> set[int]:
    """Those that this leg reads, but that lie nearer to another leg's gates."""

    def distances(harness: Harness) -> dict[int, int]:
        rings = enumerate(harness.logic.rings(harness.new))
        return {node: depth for depth, ring in rings for node in ring}

    mine, sources = distances(own), own.logic.sources
    return {
        node
        for other in others
        if other is not own
        for node, depth in distances(other).items()
        if depth < mine.get(node, -1) and node in sources and sources[node].is_register
    }


class BudgetedSearch:
    def __init__(
        self, harness: Harness, outcome: LegOutcome, period: Fraction, confirm: Confirm
    ) -> None:
        self._harness = harness
        self._outcome = outcome
        self._period = period
        self._confirm = confirm
        self._tests = [*harness.steps, *harness.hand_overs, *harness.deadlines]
        self._has_margins = False

    def decide(self, foreign: Collection[int], deadline: float) -> None:
        for cut in (foreign, ()) if foreign else ((),):
            share = (deadline - time.monotonic()) / (2 if cut else 1)
            try:
                logic, bits = self._harness.logic, self._harness.bits()
                self._attempt(Machine(logic, bits, cut, time.monotonic() + share), bool(cut))
            except OutOfTime:
                self._outcome.obstacle = f"the time ran out; raise --timeout, or {_ADVICE}"
            except DDMemoryError:
                self._outcome.obstacle = f"the design has too many states; {_ADVICE}"
            if self._is_done:
                return

    @property
    def _open_rules(self) -> list[str]:
        decided = self._outcome.proved | self._outcome.refuted.keys()
        return list(dict.fromkeys(test.rule for test in self._tests if test.rule not in decided))

    @property
    def _is_done(self) -> bool:
        has_life = self._outcome.turn_on is not None or bool(self._outcome.refuted)
        return has_life and not self._open_rules

    def _attempt(self, machine: Machine, is_cut: bool) -> None:
        search, deadline = Reachability(machine, self._harness), machine.deadline
        patience = min(PATIENCE_SECONDS, (deadline - time.monotonic()) / 8)
        is_complete = _explore(search, patience)
        halfway = search.reach.met
        if not is_complete and not _explore(search, patience):
            loose = _growing(machine, halfway, search.reach.met)
            shortcuts = [(Reachability(machine, self._harness, loose), True)] if loose else []
            for shortcut, is_widened in [*shortcuts, (search, False)]:
                machine.deadline = time.monotonic() + (deadline - time.monotonic()) / 3
                with suppress(OutOfTime, DDMemoryError):
                    while is_widened and shortcut.reach.advance():
                        pass
                    self._examine(shortcut, is_widened, is_exact=False)
            machine.deadline = deadline
            if self._outcome.refuted:
                self._outcome.obstacle = "the search is long, and stopped at the refutation"
            if self._is_done or self._outcome.refuted or is_cut:
                return
            search.forget()
            # Some time is kept for finding a counterexample in the part that was searched.
            if not _explore(search, (deadline - time.monotonic()) * 0.8):
                self._examine(search, is_complete=False, is_exact=False)
                names = sorted({self._harness.logic.sources[node].name for node in loose})
                self._outcome.obstacle = (
                    f"after {search.reach.length:,} clocks {listed(names or ['the design'])} "
                    f"still took new values; raise --timeout, or {_ADVICE}"
                )
                return
        self._examine(search, is_complete=True, is_exact=not is_cut)

    def _examine(self, search: Reachability, is_complete: bool, is_exact: bool) -> None:
        harness, outcome = self._harness, self._outcome
        self._note_life(search, is_complete, is_exact)
        for rule in self._open_rules:
            tests, holds = [test for test in self._tests if test.rule == rule], is_complete
            for test in tests:
                ask = search.hand_over if test in harness.hand_overs else search.step
                try:
                    path = (search.deadline if test in harness.deadlines else ask)(test)
                except NoWayBack:
                    holds = False
                    continue
                if path is not None:
                    holds = False
                    if refutation := self._confirm(path, rule):
                        outcome.refuted[rule] = refutation
                        break
                    outcome.obstacle = UNCONFIRMED
            if holds:
                if not any(map(search.is_exercised, tests)):
                    outcome.idle.add(rule)
                outcome.proved.add(rule)
        if is_complete and (is_exact or not self._has_margins):
            self._note_margins(search, is_exact)

    def _note_life(self, search: Reachability, is_complete: bool, is_exact: bool) -> None:
        """A shortcut can show that a switch never turns on, but not that it can."""
        harness = self._harness
        alive = [search.reached(bit) for bit in harness.new]
        mask = sum(moments.satisfiable() << switch for switch, moments in enumerate(alive))
        if is_complete and (is_exact or not mask):
            self._outcome.turn_on = mask
        elif mask and self._outcome.turn_on is None:
            with suppress(NoWayBack):
                path = search.reach.path_to(next(m for m in alive if m.satisfiable()))
                words = list(harness.logic.simulate(harness.new, path))[harness.first_judged :]
                if any(map(any, words)):
                    self._outcome.turn_on = mask if is_complete else (1 << len(alive)) - 1

    def _note_margins(self, search: Reachability, is_exact: bool) -> None:
        outcome = self._outcome
        gaps = {pair: search.shortest_gap(*pair) for pair in self._harness.model.hand_overs}
        outcome.dead_times = {
            pair: nearest(gap * self._period) for pair, gap in gaps.items() if gap is not None
        }
        bound = f"the dead times of leg {outcome.name} are lower bounds: the search took a shortcut"
        outcome.notes = [note for note in outcome.notes if note != bound] + (
            [] if is_exact else [bound]
        )
        self._has_margins = True


def _explore(search: Reachability, seconds: float) -> bool:
    """Whether every reachable moment has been found."""
    until = time.monotonic() + seconds
    while search.reach.advance():
        if time.monotonic() > until:
            return False
    return True


def _growing(machine: Machine, earlier: Moments, later: Moments) -> list[int]:
    """The wide registers that took new values meanwhile, such as a long timer or a carrier."""
    words: dict[str, list[int]] = {}
    for node in machine.registers:
        words.setdefault(machine.logic.sources[node].name, []).append(node)
    growing = []
    for word in words.values():
        others = [node for node in machine.sources if node not in word]
        if len(word) > NARROW and machine.whatever(earlier, others) != machine.whatever(
            later, others
        ):
            growing += word
    return growing
