"""The switching rules as constraints on the times of a pattern's edges."""

import itertools
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from msgspec import Struct
from msgspec.structs import replace

from ...circuit.derive import Circuit
from ...circuit.model import Hazard
from ...core.errors import listed
from ...core.units import format_duration
from ...spec.limits import Limits

_REACH = 4  # the most pulses of another gate that an edge may pass
Shifts = Mapping[int, int]  # by how many steps each variable is turned


class Moment(Struct, frozen=True):
    """A time in picoseconds: where it is now, and what one step of each variable adds to it."""

    now: Fraction
    variables: tuple[tuple[int, Fraction], ...] = ()
    line: int = 0

    def plus(self, time: Fraction | int) -> "Moment":
        return replace(self, now=self.now + time)

    def at(self, shifts: Shifts) -> Fraction:
        return self.now + sum(step * shifts[k] for k, step in self.variables if k in shifts)


class Gap(Struct, frozen=True):
    earlier: Moment
    later: Moment
    least: Fraction | int


class Constraint(Struct, frozen=True):
    """It holds if all gaps of any one option do."""

    label: str
    options: list[list[Gap]]

    def holds(self, shifts: Shifts) -> bool:
        return any(
            all(gap.later.at(shifts) - gap.earlier.at(shifts) >= gap.least for gap in option)
            for option in self.options
        )

    @property
    def variables(self) -> set[int]:
        moments = (
            moment
            for option in self.options
            for gap in option
            for moment in (gap.earlier, gap.later)
        )
        return {variable for moment in moments for variable, _ in moment.variables}


class Gate(Struct, frozen=True):
    first_level: int  # before its first edge
    edges: list[Moment]


def in_order(moments: Sequence[Moment], least: int, what: str) -> Iterator[Constraint]:
    for earlier, later in itertools.pairwise(moments):
        yield Constraint(f"line {later.line}: {what}", [[Gap(earlier, later, least)]])


class TimingRules(Struct):
    circuit: Circuit
    limits: Limits
    strict: bool
    dead_band: int
    period: Fraction | None  # None if the pattern does not repeat
    rounding: Fraction | int  # by how much a gap may shrink when its ends are rounded

    def clauses(self, commanded: Sequence[Gate], revive: bool) -> Iterator[Constraint]:
        """With `revive`, even the pulses that the dead band swallows now must come through."""
        gates = []
        for name, gate in zip(self.circuit.model.names, commanded, strict=True):
            swallowed = set()
            for index, (start, end) in enumerate(self._pulses(gate)):
                is_on = (gate.first_level + index) % 2 == 0
                if is_on and not revive and 0 < end.now - start.now <= self.dead_band:
                    swallowed |= {index, (index + 1) % len(gate.edges)}
                    label = f"line {start.line}: the dead band still swallows this pulse of {name}"
                    yield Constraint(label, [[Gap(end, start, self.rounding - self.dead_band)]])
            edges = [
                (edge.plus(self.dead_band * (rises := (gate.first_level + index + 1) % 2)), rises)
                for index, edge in enumerate(gate.edges)
                if index not in swallowed
            ]
            first = 1 - edges[0][1] if edges else 0 if swallowed else gate.first_level
            gates.append(Gate(first, [edge for edge, _ in edges]))
            least = self.limits.min_pulse
            length = f"lasts min_pulse ({format_duration(least)})" if least else "remains"
            for start, end in self._pulses(gates[-1]):
                label = f"line {start.line}: this pulse of {name} {length}"
                yield Constraint(label, [[Gap(start, end, max(least, 1) + self.rounding)]])
        for hazard in self.circuit.hazards:
            if self.strict or not hazard.advisory:
                yield from self._guarded(hazard, gates)

    def _pulses(self, gate: Gate) -> Iterator[tuple[Moment, Moment]]:
        wrapped = [edge.plus(self.period) for edge in gate.edges[:1]] if self.period else []
        return zip(gate.edges, [*gate.edges[1:], *wrapped], strict=False)

    def _guarded(self, hazard: Hazard, gates: Sequence[Gate]) -> Iterator[Constraint]:
        model = self.circuit.model
        switches = model.indices(hazard.on | hazard.off)
        safe = {s: self._spans(gates[s], hazard.off >> s & 1) for s in switches}
        starts = {s: [start.now for start, _ in safe[s][1:] if start] for s in switches}
        for switch in switches:
            rises, gate = hazard.on >> switch & 1, gates[switch]
            for edge in gate.edges[int(gate.first_level == rises) :: 2]:
                options, needs = [], []
                for guard in (other for other in switches if other != switch):
                    is_on = hazard.off >> guard & 1
                    key = (
                        "turn_on_delay" if is_on else "dead_time_min" if rises else "turn_off_delay"
                    )
                    wait = self.limits[key]
                    level = "on" if is_on else "off"
                    needs.append(
                        f"{model.names[guard]} {level} for {key} ({format_duration(wait)})"
                    )
                    nearest = bisect_right(starts[guard], edge.now)
                    for start, end in safe[guard][max(nearest - _REACH, 0) : nearest + _REACH + 1]:
                        gaps = [Gap(start, edge, wait + self._slip(start, edge))] if start else []
                        options.append(gaps + ([Gap(edge, end, 1 + self.rounding)] if end else []))
                event = f"{model.names[switch]} turns {'on' if rises else 'off'}"
                yield Constraint(
                    f"line {edge.line}: {event} only with {listed(needs, last='or')}", options
                )

    def _slip(self, first: Moment, second: Moment) -> Fraction | int:
        """Two edges of one command are rounded alike."""
        return (
            0
            if first.variables == second.variables and abs(second.now - first.now) == self.dead_band
            else self.rounding
        )

    def _spans(self, gate: Gate, level: int) -> list[tuple[Moment | None, Moment | None]]:
        """From when to when the gate has this level. None is always, or for ever."""
        turns = [self.period * turn for turn in (-1, 0, 1)] if self.period else [Fraction(0)]
        edges = [None, *(edge.plus(turn) for turn in turns for edge in gate.edges), None]
        spans = list(itertools.pairwise(edges))[int(gate.first_level != level) :: 2]
        return [span for span in spans if all(span) or not (self.period and gate.edges)]
