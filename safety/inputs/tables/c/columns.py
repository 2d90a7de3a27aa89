"""What the values in one column of a C array mean: numbers, or the levels that names stand for."""

import re
from collections.abc import Mapping, Sequence

from msgspec.structs import replace

from ....core.errors import quoted
from ....spec.input_settings import InputSettings
from ...mapping.name_clues import Clue, clue_of, matches_any
from ..grid import Cell, Grid
from ..kinds import ANGLE, TICKS, duration_unit, is_word_title
from ..leg_columns import titles_a_leg
from .initializer import Stored

# The values that only number the levels. With any other, such as 0xE, the name is a gate word.
_ORDINALS = {r"[PON]": range(-1, 3), r"[PON]\d": range(-2, 5), r"[PON]{3}": range(27)}
_NUMBER = re.compile(r"[-+]?\d[\w.]*")


class ColumnReader:
    def __init__(self, grid: Grid, settings: InputSettings, help_if_unknown: str) -> None:
        self._grid = grid
        self._settings = settings
        self._help = help_if_unknown

    def cells(self, title: str, values: Sequence[Stored]) -> list[Cell]:
        if matches_any(title, self._settings.ignore):
            return [value.cell for value in values]
        symbols = {**_level_names(title, values), **self._settings.symbols}
        meanings = [next((symbols[n] for n in v.names if n in symbols), None) for v in values]
        by_number = self._by_number(values, meanings)
        has_levels = any(meaning and not _NUMBER.fullmatch(meaning) for meaning in meanings)
        cells = []
        for value, meaning in zip(values, meanings, strict=True):
            if meaning is None:
                self._refuse_unknown(title, value)
                meaning = by_number.get(value.number)
            if meaning is None and has_levels:
                self._refuse_unnamed(value, by_number)
            if meaning is None:
                cells.append(value.cell)
            else:
                is_literal = value.written == meaning and value.cell.start < value.cell.end
                cells.append(replace(value.cell, text=meaning, is_literal=is_literal, is_text=True))
        if has_levels or all(cell.is_text for cell in cells):
            return cells
        return _as_numbers(title, values, cells)

    def _by_number(
        self, values: Sequence[Stored], meanings: Sequence[str | None]
    ) -> dict[float | None, str]:
        """The controller sees only numbers, so each number can have only one meaning."""
        first: dict[float | None, tuple[str, Stored]] = {}
        for value, meaning in zip(values, meanings, strict=True):
            if meaning is not None and value.number is not None:
                other_meaning, other = first.setdefault(value.number, (meaning, value))
                if other_meaning != meaning:
                    cause = (
                        f"{other.written} means {other_meaning} and {value.written} means "
                        f"{meaning}, but the array stores {value.number} for both"
                    )
                    remedy = "correct their definitions, the field's type, or symbols under [input]"
                    raise self._grid.error(value.cell.start, cause, remedy)
        return {number: meaning for number, (meaning, _) in first.items()}

    def _refuse_unknown(self, title: str, value: Stored) -> None:
        """A column that commands no gate may need a vendor's header, and the table does not."""
        if symbol := next((n for n in value.operands if n in self._settings.symbols), None):
            cause = f"{quoted(value.written)} computes with {symbol}, which is one of the symbols"
            remedy = "give a name's number with defines under [input], and not with symbols"
            raise self._grid.error(value.cell.start, cause, remedy)
        if value.problem and (title == self._settings.duration_column or _is_needed(title)):
            cause = f"the value of {quoted(value.written)} is not known: {value.problem}"
            raise self._grid.error(value.cell.start, cause, self._help)

    def _refuse_unnamed(self, value: Stored, by_number: Mapping[float | None, str]) -> None:
        """Among the names of an enum, 0 is its first name, and not the level O."""
        signs: dict[float | None, str] = {1: "P", 0: "O", -1: "N"}
        is_signed = by_number.items() <= signs.items() and bool(by_number or value.written)
        if value.number is None or is_signed or value.cell.text in self._settings.symbols:
            return
        what = quoted(value.written) if value.written else "the 0 that C adds here"
        cause = f"{what} stands among names of levels, and its own level is not known"
        remedy = "write a name in its place, and give every name a level with symbols under [input]"
        raise self._grid.error(value.cell.start, cause, remedy)


def is_time(title: str) -> bool:
    return (
        bool(TICKS.fullmatch(title) or ANGLE.fullmatch(title)) or duration_unit(title) is not None
    )


def _is_needed(title: str) -> bool:
    is_gate = titles_a_leg(title) or is_word_title(title) or clue_of(title) == Clue.GATE
    return not title or is_time(title) or is_gate


def _level_names(title: str, values: Sequence[Stored]) -> dict[str, str]:
    """P means the level P, unless the source makes it a gate word."""
    names = {}
    for value in values:
        for form, ordinals in _ORDINALS.items():
            for name in (name for name in value.names if re.fullmatch(form, name)):
                is_word = value.number not in ordinals or re.match("(?i)word|gate|mask", title)
                if is_word and value.number is not None:
                    return {}
                if value.number is not None or value.problem == f"{name} is not defined":
                    names[name] = name
    return names


def _as_numbers(title: str, values: Sequence[Stored], cells: Sequence[Cell]) -> list[Cell]:
    """In one notation, which the readers of words, gates and durations all take as it is meant."""
    # No level is below -2, so this is a word in a signed type, as ~(AH | BL) is in an int.
    is_inverted = is_word_title(title) and any((value.number or 0) < -2 for value in values)
    is_bit = not is_word_title(title) and all(value.number in (0, 1) for value in values)
    numbers = []
    for value, cell in zip(values, cells, strict=True):
        if cell.is_text:
            prefix = "0b" if is_word_title(title) and re.fullmatch("[01]{2,}", cell.text) else ""
            cell = replace(cell, text=prefix + cell.text, is_text=False)
        elif is_inverted and isinstance(value.number, int):
            cell = replace(cell, text=hex(value.number % 2**64), is_literal=False)
        elif (is_bit and cell.text[1:2].isalpha()) or (is_time(title) and cell.text[:2] == "0b"):
            cell = replace(cell, text=str(value.number))
        numbers.append(cell)
    return numbers
