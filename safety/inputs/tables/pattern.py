"""A pattern: the words that the controller commands for each leg, and the edges that follow."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from operator import attrgetter

from msgspec import Struct
from msgspec.structs import replace

from .grid import Cell, Grid

TURN = 360 * 10**9  # angles are whole nanodegrees
_MOST_TURNS = 3
_START = attrgetter("start")


class Command(Struct, frozen=True):
    start: int  # picoseconds, or in an angle table an angle
    word: int
    level: str | None
    cell: Cell  # that commands it
    length_cell: Cell  # that says how long it lasts


class Pattern(Struct):
    name: str | None
    legs: dict[str, list[Command]]  # each begins at 0
    period: int
    repeats: bool = True
    rows: list[int] = []  # of the grid


class PatternTable(Struct):
    kind: str
    grid: Grid
    patterns: list[Pattern]
    mapping: dict[str, dict[str, str]]
    dead_band: int
    level_order: Sequence[str] = ()  # from the highest down
    tick: Fraction = Fraction(1)
    periods: tuple[int, int] | None = None  # of an angle table, in ticks: shortest and longest
    notes: list[str] = []

    def clock(self, ticks: int | None = None) -> Callable[[int], int]:
        """From a command's start to picoseconds. Without `ticks`, at the highest frequency."""
        if self.periods is None:
            return int
        period, (top, bottom) = ticks or self.periods[0], self.tick.as_integer_ratio()
        return lambda angle: (
            (2 * ((2 * angle * period + TURN) // (2 * TURN)) * top + bottom) // (2 * bottom)
        )

    def reach(self, picoseconds: int) -> int:
        """A span of starts that lasts at least this long, at any frequency."""
        if self.periods is None:
            return picoseconds
        return math.ceil((picoseconds / self.tick + 2) * TURN / self.periods[0])


def unrolled(pattern: Pattern, leg: str, start: int, stop: int) -> list[Command]:
    """The commands from the one in force before `start` to the first one after `stop`."""
    commands, period = pattern.legs[leg], pattern.period
    if not pattern.repeats:
        return commands
    found: list[Command] = []
    # More turns add nothing: by then every gate has had all the edges that it ever has.
    for turn in range(
        max((start - 1) // period, -_MOST_TURNS), min(stop // period, _MOST_TURNS) + 2
    ):
        first = max(bisect_left(commands, start - turn * period, key=_START) - 1, 0)
        last = bisect_right(commands, stop - turn * period, key=_START) + 1
        part = commands[first:last]
        found += [replace(c, start=c.start + turn * period) for c in part] if turn else part
    return found


def in_time(commands: Sequence[Command], clock: Callable[[int], int]) -> list[Command]:
    """Without those that come to last no time."""
    times = [clock(command.start) for command in commands]
    return [
        replace(command, start=time)
        for command, time, end in zip(commands, times, [*times[1:], math.inf], strict=True)
        if end > time
    ]


def gate_edges(
    commands: Sequence[Command], dead_band: int, delays: Mapping[int, int] | None = None
) -> list[tuple[int, int, int]]:
    """(time, the switch's bit, the index of its command), in order. The first word has always held.

    The dead band delays rising edges, so a pulse that is no longer than it vanishes.
    """
    edges: list[tuple[int, int, int]] = []
    rises: dict[int, tuple[int, int, int]] = {}
    word = commands[0].word
    for index, command in enumerate(commands):
        changed, word = word ^ command.word, command.word
        while bit := changed & -changed:
            changed ^= bit
            time = command.start + (delays.get(bit, 0) if delays else 0)
            if word & bit:
                rises[bit] = time + dead_band, bit, index
            elif (rise := rises.pop(bit, None)) is None:
                edges.append((time, bit, index))
            elif rise[0] < time:
                edges += [rise, (time, bit, index)]
    return sorted([*edges, *rises.values()])
