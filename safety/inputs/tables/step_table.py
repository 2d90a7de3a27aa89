"""Step tables: each row holds the gates for its duration."""

import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from itertools import accumulate
from operator import or_

from msgspec import Struct

from ...circuit.derive import Circuit
from ...core.edges import Channel
from ...core.errors import counted, listed, quoted
from ...core.omission import Omission, OmissionKind
from ...core.units import LONGEST_LIMIT, nearest, time_unit
from ...spec.input_settings import InputSettings
from ..captures.delimited.cells import numeral, time_with_unit
from ..captures.delimited.time_column import refuse_ambiguous_mark
from ..mapping.left_out import omissions_for
from ..mapping.name_clues import Clue, clue_of, is_ignored, matches_any
from ..timebase import choose_unit
from .grid import Cell, Grid
from .kinds import STEPS, TICKS, duration_unit
from .leg_columns import (
    GridSignals,
    LegColumns,
    WordColumn,
    may_command_a_leg,
    repeats_a_leg,
    whole_leg_columns,
)
from .levels import Levels, require_dead_band
from .pattern import Command, Pattern, PatternTable

# Maps gate columns by the spec or by their names.
Mapper = Callable[[GridSignals], list[LegColumns]]


class Durations(Struct):
    column: int
    lengths: list[Fraction]
    unit: Fraction | None  # of the cells that name none
    in_ticks: bool


class StepTable(PatternTable, kw_only=True):
    durations: Durations
    legs: list[LegColumns]
    levels: Levels | None


def read_steps(
    grid: Grid, circuit: Circuit, settings: InputSettings, has_legs: bool, mapper: Mapper
) -> StepTable:
    for row in grid.rows:
        if len(row.cells) < len(grid.titles) or any(c.text for c in row.cells[len(grid.titles) :]):
            cause = f"this row has {counted(len(row.cells), 'cell')}, not {len(grid.titles)}"
            remedy = "give each column one; decimal commas need semicolons between the cells"
            raise grid.error(row.start, cause, remedy)
    grid.refuse_untitled_data()
    if settings.frequency:
        grid.notes.append("frequency is not used: this table was checked with its own durations")
    durations = _durations(grid, settings)
    named = [i for i, title in enumerate(grid.titles) if title.lower() == "pattern"][:1]
    free = [
        i for i, title in enumerate(grid.titles) if title and i not in (durations.column, *named)
    ]
    legs = _legs(grid, free, circuit, settings, has_legs, mapper)
    grid.omissions += _left_out(grid, free, legs, circuit, settings)
    for index in (index for index, length in enumerate(durations.lengths) if not length):
        for leg in (
            leg for leg in legs if not leg.levels and not circuit.allowed(leg.words[index])
        ):
            word = circuit.model.spell(leg.words[index])
            message = (
                f"a row of duration 0 holds the forbidden state {word} of leg {leg.name}, and "
                "a timer may still output it"
            )
            grid.omit(
                OmissionKind.UNCERTAIN_TIME,
                f"leg {leg.name}",
                message,
                "remove or correct that row",
                grid.rows[index].start,
            )
    if unused := [grid.titles[i] for i in free if not any(i in leg.columns for leg in legs)]:
        grid.notes.append(f"not mapped, so not checked: {listed(unused, most=8)}")
    has_levels = any(leg.levels for leg in legs)
    levels = Levels(grid, circuit.model, settings) if has_levels else None
    table = StepTable(
        STEPS,
        grid,
        [],
        {leg.name: leg.mapping for leg in legs},
        require_dead_band(grid, settings) if has_levels else settings.dead_band or 0,
        levels.order if levels else (),
        durations=durations,
        legs=legs,
        levels=levels,
    )
    for name, rows in _groups(grid, named).items():
        table.patterns.append(_pattern(table, name, rows, settings.repeat))
    if skipped := durations.lengths.count(Fraction(0)):
        table.notes.append(f"{counted(skipped, 'row')} of duration 0: taken as never output")
    return table


def _legs(
    grid: Grid,
    free: list[int],
    circuit: Circuit,
    settings: InputSettings,
    has_legs: bool,
    mapper: Mapper,
) -> list[LegColumns]:
    # Gate columns come first: beside them, a column of levels is only a remark.
    gate_like = [i for i in free if re.search(r"[tsq]_?[a-z]?_?\d", grid.titles[i].lower())]
    if has_legs or len(gate_like) >= len(circuit.model.names):
        return mapper(GridSignals(grid, free))
    wanted = [i for i in free if not matches_any(grid.titles[i], settings.ignore)]
    legs = list(whole_leg_columns(grid, wanted, circuit, settings))
    legs = [
        leg
        for leg in legs
        if leg.levels is None
        or not any(other.name == leg.name and other.levels is None for other in legs)
    ]
    names = [leg.name for leg in legs]
    if twice := [name for name in names if names.count(name) > 1]:
        cause = f"two columns command leg {twice[0]}"
        raise grid.error(grid.header, cause, "name the leg in each title, as in word_A and word_B")
    return legs or mapper(GridSignals(grid, free))


def _left_out(
    grid: Grid, free: list[int], legs: list[LegColumns], circuit: Circuit, settings: InputSettings
) -> list[Omission]:
    """The columns, and the bits of words, that are not mapped, and may command gates."""
    signals = GridSignals(grid, free)
    used = {
        Channel(free.index(c), bit)
        for leg in legs
        for c, bit in zip(leg.columns, leg.bits, strict=True)
    }
    reasons: dict[Channel, str] = {}
    spare: list[Channel] = []
    for index, column in enumerate(free):
        texts, title = [cell.text for cell in grid.cells(column)], grid.titles[column]
        bits = {channel.bit for channel in used if channel.signal == index}
        if bits - {None}:
            numbers = WordColumn(grid, column, settings).numbers
            moving = reduce(or_, (number ^ numbers[0] for number in numbers))
            rest = (
                bit for bit in range(moving.bit_length()) if moving >> bit & 1 and bit not in bits
            )
            reasons |= {
                Channel(index, bit): "in a word of which other bits are mapped" for bit in rest
            }
        elif not bits and not repeats_a_leg(title, texts, legs):
            clue = clue_of(title, circuit.model.names)
            if clue == Clue.FAULT and len(set(texts)) > 1:
                reasons[Channel(index)] = "named like a fault line"
            elif may_command_a_leg(title, clue, texts, len(circuit.model.names)):
                reasons[Channel(index)] = "named or filled like the commands of a leg"
            elif clue != Clue.OTHER and set(texts) == {"0", "1"}:
                spare.append(Channel(index))
    if len(spare) > 1:
        reasons |= dict.fromkeys(spare, "switching like a gate")
    return omissions_for(
        signals,
        {c: why for c, why in reasons.items() if not is_ignored(signals, c, settings.ignore)},
    )


def _groups(grid: Grid, named: Sequence[int]) -> dict[str | None, list[int]]:
    """An empty name continues the pattern above, as a merged cell does."""
    groups: dict[str | None, list[int]] = {}
    name = None
    for index, row in enumerate(grid.rows):
        name = (row.cells[named[0]].text or name) if named else None
        groups.setdefault(name, []).append(index)
    return groups


def _pattern(table: StepTable, name: str | None, rows: list[int], repeats: bool) -> Pattern:
    grid, durations = table.grid, table.durations
    *starts, period = map(
        nearest, accumulate((durations.lengths[r] for r in rows), initial=Fraction(0))
    )
    if not 0 < period <= LONGEST_LIMIT:
        cause = f"this pattern lasts {'more than a day' if period else 'no time'}"
        raise grid.error(grid.rows[rows[0]].start, cause, "check its durations and their unit")
    legs = {}
    for leg in table.legs:
        commands = []
        for position, (row, start) in enumerate(zip(rows, starts, strict=True)):
            if durations.lengths[row]:
                cells, changed = (
                    grid.rows[row].cells,
                    leg.words[row] ^ leg.words[rows[position - 1]],
                )
                rising = changed & leg.words[row] or changed or 1
                cell = cells[leg.columns[(rising & -rising).bit_length() - 1]]
                level = leg.levels[row] if leg.levels else None
                commands.append(
                    Command(start, leg.words[row], level, cell, cells[durations.column])
                )
        is_levels = table.levels is not None and leg.levels is not None
        legs[leg.name] = (
            table.levels.worded(commands, period, repeats)
            if table.levels and is_levels
            else commands
        )
    return Pattern(name, legs, period, repeats, rows)


def _durations(grid: Grid, settings: InputSettings) -> Durations:
    found = [i for i, title in enumerate(grid.titles) if duration_unit(title) is not None]
    found = found or [i for i, title in enumerate(grid.titles) if TICKS.fullmatch(title)]
    line = grid.line(grid.header)
    if len(found) > 1:
        cause = f"{listed([quoted(grid.titles[i]) for i in found])} could each be the duration"
        raise grid.error(grid.header, cause, "rename all but one")
    column, cells = found[0], grid.cells(found[0])
    title = grid.titles[column]
    written = duration_unit(title)
    unit, note = choose_unit(time_unit(written or ""), settings.time_unit, grid.file, line)
    grid.notes += [note] if note else []
    says_ticks = written is None or bool(TICKS.fullmatch(written))
    in_ticks = says_ticks or (unit is None and not written and settings.clock is not None)
    unit = settings.clock if in_ticks else unit
    if settings.decimal is None and grid.form == "text":
        delimiter = ";" if ";" in grid.text[grid.rows[0].start : grid.rows[0].end] else ","
        refuse_ambiguous_mark([cell.text for cell in cells], delimiter, grid.file, line)

    def length(cell: Cell) -> Fraction:
        if (own := time_with_unit(cell.text, settings.decimal)) is None:
            is_hex = re.fullmatch(r"0[xX][\da-fA-F]{1,16}", cell.text)
            text = (
                str(int(cell.text, 16))
                if is_hex
                else numeral(cell.text.replace("_", ""), settings.decimal)
            )
            if text is None:
                raise grid.bad_cell(column, cell, "a duration", "write a number, such as 1.5")
            if unit is None and Fraction(text):
                cause = f"{quoted(title)} has no {'clock' if says_ticks else 'unit'}"
                remedy = (
                    "head it duration_us, add --set time_unit=us, or for ticks --set clock=100MHz"
                )
                raise grid.error(cell.start, cause, remedy)
            if in_ticks and Fraction(text) % 1:
                raise grid.bad_cell(
                    column, cell, "a whole number of ticks", "round it, or give a unit"
                )
            own = Fraction(text) * (unit or 0)
        if own < 0:
            raise grid.bad_cell(column, cell, "a duration", "it cannot be negative")
        return own

    return Durations(column, [length(cell) for cell in cells], unit, in_ticks)
