"""The [timer] table. Times here are exact fractions of the timer's clock.

The reference is one integer, `compare`: the counts of all carriers stacked, from the lowest level.
"""

import math
from fractions import Fraction
from functools import cached_property

from msgspec import Struct
from msgspec.structs import replace

from ...circuit.model import Model, bare_level
from ...core.errors import GateproofError
from ...core.toml_table import TomlTable
from ...spec.limits import read_time
from ...spec.values import choice, clock_period, ratio
from ..tables.levels import level_words
from .registers import KINDS, Values

TIMER_KEYS = (
    *("kind", "clock", "counting", "load", "carriers", "max_reference", "max_step"),
    *("trip_outer_delay", "trip_inner_delay", "trip_line"),
)


class Trip(Struct, frozen=True):
    line: str  # "trip" or "desat": whose deadlines it must meet
    delays: tuple[Fraction, ...]  # by switch: until it is forced off


class Range(Struct, frozen=True):
    """The compare values that can occur."""

    start: int
    low: int
    high: int
    step: int


class Timer(Struct, frozen=True, dict=True):
    table: TomlTable
    model: Model
    scheme: str | None
    kind: str
    clock: Fraction  # picoseconds
    counts: int  # in one ramp of the counter
    clocks_per_count: int
    dead_bands: tuple[Fraction, ...]  # by switch
    centred: bool
    load: str
    opposed: bool
    # From the lowest level up: the word at a negative reference, and at any other.
    words: tuple[tuple[int, int], ...]
    max_reference: Fraction
    max_step: Fraction
    trip: Trip | None

    @property
    def ramp(self) -> int:
        return self.counts * self.clocks_per_count

    @property
    def span(self) -> int:
        """The compare value of the reference +1."""
        return self.counts * (len(self.words) - 1)

    @cached_property
    def range(self) -> Range:
        """Rounded outward, so that it holds however the firmware rounds."""
        step = min(math.ceil(self.max_step * self.span / 2), self.span)
        low = math.floor((1 - min(self.max_reference, Fraction(1))) * self.span / 2)
        start = (self.span + 1) // 2
        return Range(start, low, self.span - low, step) if step else Range(start, start, start, 0)

    def reference(self, compare: int) -> Fraction:
        return Fraction(2 * compare, self.span) - 1

    def counts_up(self, ramp: int) -> bool:
        return not self.centred or ramp % 2 == 0

    def loads_before(self, ramp: int) -> bool:
        return not self.centred or self.load in ("both", "period" if ramp % 2 else "zero")

    def starts_high(self, ramp: int, carrier: int) -> bool:
        """Whether this ramp gives the upper of the carrier's two levels first."""
        is_inverted = self.opposed and 2 * carrier + 1 < len(self.words) - 1
        return self.counts_up(ramp) != is_inverted

    def changed(self, values: Values) -> "Timer":
        return read_timer(
            self.model, self.scheme, replace(self.table, values={**self.table.values, **values})
        )


def read_timer(model: Model, scheme: str | None, table: TomlTable) -> Timer:
    table.require("kind", str, '"c2000", "stm32" or "generic"')
    kind = choice(table, "kind", list(KINDS))
    table.allow((*TIMER_KEYS, *KINDS[kind].keys))
    clock, registers = clock_period(table, "clock"), KINDS[kind].read(table)
    centred = choice(table, "counting", ("centre", "center", "edge")) != "edge"
    second_of_pair = {second for _, second in model.pairs}
    return Timer(
        table=table,
        model=model,
        scheme=scheme,
        kind=kind,
        clock=clock,
        counts=registers.top + (not centred),  # counting up takes 0 and the top alike
        clocks_per_count=registers.clocks_per_count,
        dead_bands=tuple(
            registers.dead_bands[switch in second_of_pair] for switch in range(len(model.names))
        ),
        centred=centred,
        load=choice(table, "load", ("both", "zero", "period")),
        opposed=choice(table, "carriers", ("in-phase", "opposed")) == "opposed",
        words=_words(model, scheme, table),
        max_reference=ratio(table, "max_reference", Fraction(1)),
        max_step=ratio(table, "max_step", Fraction(2)),
        trip=_trip(table, model, clock),
    )


def _words(model: Model, scheme: str | None, table: TomlTable) -> tuple[tuple[int, int], ...]:
    try:
        words = level_words(model, scheme)
    except GateproofError as error:
        raise table.error(None, error.cause, error.remedy) from None
    levels: dict[str, list[int]] = {}
    for name, word in reversed(words.items()):
        levels.setdefault(bare_level(name), []).append(word)
    if len(levels) < 2:
        raise table.error(None, "a timer needs two levels or more", "add them to the model")
    return tuple((both[0], both[-1]) for both in levels.values())


def _trip(table: TomlTable, model: Model, clock: Fraction) -> Trip | None:
    if not any(key.startswith("trip_") for key in table):
        return None
    delays = []
    for switch in model.switches:
        key = "trip_outer_delay" if switch.role == "outer" else "trip_inner_delay"
        if key not in table:
            remedy = f'give the time from the trip until that gate is off: {key} = "2 us"'
            raise table.error(
                None, f"the trip path has no {key}, which {switch.name} needs", remedy
            )
        delays.append(read_time(table, key) / clock)
    return Trip(choice(table, "trip_line", ("trip", "desat")), tuple(delays))
