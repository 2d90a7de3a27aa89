"""Sets of moments, clock after clock, and the way back from one of them to the start."""

from collections.abc import Callable, Iterator
from itertools import count

from .state_machine import Machine, Moment, Moments, Transitions

_LONG = 20  # clocks, from which on it pays to prepare the transitions


class NoWayBack(Exception):
    """The moment lies only in the part that widening added."""


class Sweep:
    """All that can follow the moments `start`, as long as `goes_on` holds.

    Up to the clock `exact`, a set holds every moment of that clock. From then on it holds those
    that were not met since, so the sweep ends once nothing is new: then it has covered all time.
    """

    def __init__(
        self,
        machine: Machine,
        transitions: Transitions,
        start: Moments,
        goes_on: Moments,
        exact: int = 0,
        lead_in: Callable[[Moments, Moment], list[Moment]] | None = None,
        widen: Callable[[Moments], Moments] | None = None,
    ) -> None:
        self._machine = machine
        self._transitions = transitions
        self._goes_on = goes_on
        self._exact = exact
        self._lead_in = lead_in  # what comes before some moments of `start`
        self._widen = widen
        self._sets = [start]
        self._clock_of = {start: 0}
        self._repeats_from: int | None = None
        self._is_over = False
        self._quicker: Callable[[Moments], Moments] | None = None
        self.met = start  # since the clock `exact`

    @property
    def length(self) -> int:
        return len(self._sets)

    def advance(self) -> bool:
        """False once there is nothing more to find."""
        if self._is_over:
            return False
        if (clock := len(self._sets)) == _LONG:
            self._quicker = self._transitions.prepared(self._goes_on)
        if self._quicker:
            moments = self._quicker(self._sets[-1])
        else:
            moments = self._transitions.after(self._sets[-1] & self._goes_on)
        if clock > self._exact:
            moments = (self._widen(moments) if self._widen else moments) & ~self.met
            self.met |= moments
            self._is_over = not moments.satisfiable()
        elif (earlier := self._clock_of.setdefault(moments, clock)) < clock:
            self._repeats_from, self._is_over = earlier, True
        else:
            self.met = moments
        if not self._is_over:
            self._sets.append(moments)
        return not self._is_over

    def at(self, clock: int) -> Moments:
        while clock >= len(self._sets) and self.advance():
            pass
        if clock < len(self._sets):
            return self._sets[clock]
        if (first := self._repeats_from) is None:
            return self._machine.none
        return self._sets[first + (clock - first) % (len(self._sets) - first)]

    def sets(self, first: int = 0, last: int | None = None) -> Iterator[tuple[int, Moments]]:
        """Those of these clocks, without the repeats of a set."""
        for clock in count(first) if last is None else range(first, last + 1):
            moments, loop = self.at(clock), self._repeats_from
            end = len(self._sets) + (0 if loop is None else max(first - loop, 0))
            if self._is_over and clock >= end:
                return
            yield clock, moments

    def find(self, goal: Moments, first: int = 0, last: int | None = None) -> int | None:
        if not goal.satisfiable():
            return None
        violations = (
            clock for clock, moments in self.sets(first, last) if (moments & goal).satisfiable()
        )
        return next(violations, None)

    def path(self, goal: Moments, clock: int, like: Moment | None = None) -> list[Moment]:
        """From the design's start to a moment of `goal` at this clock."""
        machine = self._machine
        path = [machine.pick(self.at(clock) & goal, like)]
        for earlier in reversed(range(clock)):
            options = self._transitions.leading_to(path[-1], self.at(earlier) & self._goes_on)
            if not options.satisfiable():
                raise NoWayBack
            path.append(machine.pick(options, path[-1]))
        path.reverse()
        if self._lead_in is None:
            return path
        followed = {*self._transitions.registers, *machine.inputs}
        first = machine.exactly(path[0], [node for node in machine.sources if node in followed])
        return [*self._lead_in(first, path[0]), *path]

    def path_to(self, goal: Moments, like: Moment | None = None) -> list[Moment]:
        if (clock := self.find(goal)) is None:
            raise NoWayBack
        return self.path(goal, clock, like)
