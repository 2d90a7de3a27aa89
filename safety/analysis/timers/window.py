"""A few ramps of the timer, with free compare values and one free instant, as z3 terms.

Why that covers every run: a gate, and its age as far as any rule looks, depend only on the
commands of the last dead band and `horizon`. The window is longer than that. So any instant of any
run is either in a window that begins at start-up, or late in one that begins with any reference.
"""

import math
from collections.abc import Iterator
from fractions import Fraction

import z3
from msgspec import Struct
from msgspec.structs import astuple, replace

from ...inputs.timers.timer_settings import Range, Timer
from ...rules.symbols import Instant, Step, Term, all_of, any_of
from ...spec.limits import LIMIT_KEYS
from ..job import Job

MOST_RAMPS = 64


class _Piece(Struct, frozen=True):
    start: Term
    end: Term
    commands: list[Term]  # by switch


class _Edge(Struct, frozen=True):
    happens: Term
    time: Term
    level: bool


def ramps_needed(timer: Timer, horizon: Fraction) -> int:
    """`horizon` is in clocks."""
    return math.floor((max(timer.dead_bands) + horizon) / timer.ramp) + 3


def real(value: Fraction | int) -> Term:
    return z3.RealVal(str(value))


class Window:
    def __init__(self, job: Job, timer: Timer, horizon: Fraction) -> None:
        self._timer = timer
        self._switches = range(len(timer.dead_bands))
        self.compares = [z3.Int(f"compare{i}") for i in range(ramps_needed(timer, horizon))]
        self.now, self.trip_at, self.slack = z3.Reals("now trip_at slack")
        self.from_start = z3.Bool("from_start")
        pieces = [piece for ramp in range(len(self.compares)) for piece in self._pieces(ramp)]
        edges = [self._edges(pieces, switch) for switch in self._switches]
        limits = {key: real(job.spec.limits[key] / timer.clock) for key in LIMIT_KEYS}
        old, new, age, seen = map(list, zip(*map(self._seen_from_now, edges), strict=True))
        self.step = Step(job.circuit, limits, old, new, age, seen, job.circuit.hazards, self.slack)
        self.instant = self._instant(edges)
        self.tripped = self.now >= self.trip_at if timer.trip else z3.BoolVal(False)

    def assumptions(self, bounds: Range) -> Term:
        timer, compares = self._timer, self.compares
        terms = [z3.And(bounds.low <= value, value <= bounds.high) for value in compares]
        for ramp in range(1, len(compares)):
            change = compares[ramp] - compares[ramp - 1]
            step = bounds.step if timer.loads_before(ramp) else 0
            terms.append(z3.And(-step <= change, change <= step))
        end = len(compares) * timer.ramp
        late = self.now >= end - 2 * timer.ramp
        terms += [self.now >= 0, self.now < end]
        terms.append(z3.If(self.from_start, compares[0] == bounds.start, late))
        if timer.trip:  # later than that, every gate is off and stays so
            terms += [self.trip_at >= 0, self.now <= self.trip_at + real(max(timer.trip.delays))]
        return all_of(terms)

    def _pieces(self, ramp: int) -> Iterator[_Piece]:
        timer, compare = self._timer, self.compares[ramp]
        start, is_positive = ramp * timer.ramp, 2 * compare >= timer.span

        def command(level: int, switch: int) -> Term:
            negative, positive = (bool(word >> switch & 1) for word in timer.words[level])
            return z3.BoolVal(positive) if negative == positive else is_positive == positive

        crossing: Term = None
        commands: list[list[Term]] = []
        for carrier in range(len(timer.words) - 1):
            high_for = (compare - carrier * timer.counts) * timer.clocks_per_count
            starts_high = timer.starts_high(ramp, carrier)
            time = z3.ToReal(start + (high_for if starts_high else timer.ramp - high_for))
            levels = (carrier + starts_high, carrier + (not starts_high))
            own = [[command(level, switch) for switch in self._switches] for level in levels]
            if carrier:
                applies = compare >= carrier * timer.counts
                time = z3.If(applies, time, crossing)
                own = [
                    [z3.If(applies, a, b) for a, b in zip(mine, lower, strict=True)]
                    for mine, lower in zip(own, commands, strict=True)
                ]
            crossing, commands = time, own
        yield _Piece(real(start), crossing, commands[0])
        yield _Piece(crossing, real(start + timer.ramp), commands[1])

    def _edges(self, pieces: list[_Piece], switch: int) -> list[_Edge]:
        """In order of time. The dead band delays a rise, and swallows a pulse no longer than it."""
        dead_band, trip = real(self._timer.dead_bands[switch]), self._timer.trip
        commanded = on = z3.BoolVal(False)
        due, edges = real(0), []
        for start, end, commands in map(astuple, pieces):
            lasts, command = end > start, commands[switch]
            due = z3.If(z3.And(lasts, command, z3.Not(commanded)), start + dead_band, due)
            falls = z3.And(lasts, z3.Not(command), on)
            rises = z3.And(lasts, command, z3.Not(on), due < end)
            edges += [_Edge(falls, start, False), _Edge(rises, due, True)]
            on = z3.Or(z3.And(on, z3.Not(falls)), rises)
            commanded = z3.If(lasts, command, commanded)
        if trip is None:
            return edges
        cut, on = self.trip_at + real(trip.delays[switch]), z3.BoolVal(False)
        edges = [replace(edge, happens=z3.And(edge.happens, edge.time < cut)) for edge in edges]
        for edge in edges:
            on = z3.If(edge.happens, edge.level, on)
        return [*edges, _Edge(on, cut, False)]

    def _seen_from_now(self, edges: list[_Edge]) -> tuple[Term, Term, Term, Term]:
        old = new = seen = z3.BoolVal(False)
        last = real(-1)
        for happens, time, level in map(astuple, edges):
            is_past = z3.And(happens, time < self.now)
            old, last = z3.If(is_past, level, old), z3.If(is_past, time, last)
            new = z3.If(z3.And(happens, time <= self.now), level, new)
            seen = z3.Or(seen, is_past)
        return old, new, self.now - last, seen

    def _instant(self, edges: list[list[_Edge]]) -> Instant:
        """The trip is latched, so its episode never ends."""
        step, no, trip = self.step, z3.BoolVal(False), self._timer.trip
        limit = step.limits["shutdown_delay_max"]
        fell_then = [
            any_of(
                z3.And(edge.happens, edge.time >= self.trip_at, edge.time + limit == self.now)
                for edge in own
                if not edge.level
            )
            for own in edges
        ]
        return Instant(
            *(step.circuit, step.limits, step.old, step.new, step.age, step.seen),
            elapsed=self.now - self.trip_at,
            faulted=z3.BoolVal(trip is not None and trip.line == "desat"),
            named=[no for _ in edges],
            outer_was_on=no,
            since_fall=[z3.If(fell, limit, -1) for fell in fell_then],
            error_awaited=no,
            error_came=no,
            line_active=z3.BoolVal(True),
            cleared=no,
            off_for=real(0),
        )
