"""Cells that hold gate words: as bits, or as numbers in any radix."""

import re

from ...spec.input_settings import InputSettings
from ..captures.delimited import cells as values
from .grid import Cell, Grid


class WordColumn:
    """A column of bits, or of numbers that are bits."""

    def __init__(
        self, grid: Grid, column: int, settings: InputSettings, is_gate: bool = False
    ) -> None:
        self._grid, self.column, self.title = grid, column, grid.titles[column]
        start = grid.cells(column)[0].start
        is_c_number = grid.form == "C" and grid.text[start - 1] != '"'
        self._radix = settings.radix or ("unsigned" if is_c_number else "binary")
        self._is_gate = is_gate
        self.is_numeric = False
        self.digits: list[int] = []
        self.numbers = [self._read(cell) for cell in grid.cells(column)]
        self.width = max(self.digits)

    def _base(self, text: str) -> tuple[str, int]:
        if prefix := re.match(r"0[xX]|0[bB](?=[01])" if self._radix != "hex" else "0[xX]", text):
            return prefix[0], 16 if prefix[0][1] in "xX" else 2
        return "", {"binary": 2, "hex": 16}.get(self._radix, 10)

    def _read(self, cell: Cell) -> int:
        if self._is_gate:
            self.digits.append(1)
            if values.is_level(cell.text) and (level := values.value(cell.text)) in (0, 1):
                return int(level)
            raise self._grid.bad_cell(self.column, cell, "a level", "a gate's cell needs 0 or 1")
        text = re.sub(r"[.,]0+$|[ _']", "", cell.text)
        prefix, base = self._base(text)
        if not re.fullmatch(
            {2: "[01]", 10: "[0-9]", 16: "[0-9a-fA-F]"}[base] + "{1,64}", text[len(prefix) :]
        ):
            remedy = (
                "write bits such as 0110, or 0x6; for other numbers add --set radix=hex or unsigned"
            )
            raise self._grid.bad_cell(self.column, cell, "a word", remedy)
        self.is_numeric |= bool(prefix) or base != 2
        self.digits.append(len(text) if base == 2 and not prefix else 0)
        return int(text[len(prefix) :], base)

    def with_bit(self, text: str, bit: int, level: int) -> str:
        """The cell's text with one bit set, in the same notation."""
        if self._is_gate:
            same = (
                c.text
                for c, n in zip(self._grid.cells(self.column), self.numbers, strict=True)
                if n == level
            )
            return next(same, str(level))
        plain = re.sub(r"[.,]0+$|[ _']", "", text)
        prefix, base = self._base(plain)
        digits = plain[len(prefix) :]
        number = int(digits, base) & ~(1 << bit) | level << bit
        if base == 16:
            return prefix + f"{number:0{len(digits)}{'x' if digits.islower() else 'X'}}"
        return str(number) if base == 10 else f"{prefix}{number:0{max(self.width, len(digits))}b}"
