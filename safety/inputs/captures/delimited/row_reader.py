"""Reading rows one by one. This defines what a table means, and finds the line of any fault."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from ....core.edges import Array, Block, Times
from ....core.errors import GateproofError, counted, quoted
from ...files import size_limits
from ...files.text import decode
from ...timebase import OutOfRange
from .cells import BadCell, numeral
from .columns import Column
from .head import is_comment, split
from .layout import Layout
from .time_column import TimeColumn

T = TypeVar("T")


class RowReader:
    def __init__(
        self,
        file: str,
        layout: Layout,
        delimiter: str,
        clock: TimeColumn,
        columns: Sequence[Column],
    ) -> None:
        self._file = file
        self._layout = layout
        self._delimiter = delimiter
        self._clock = clock
        self._columns = columns
        self.end_marker: Block | None = None  # a row with a time but no values
        self.had_values = False

    def read(self, data: bytes, first_line: int) -> Block:
        """Without a time column, the times are zero."""
        rows, lines = [], []
        width = len(self._layout.titles)
        for line, text in enumerate(decode(data).split("\n"), first_line):
            cells = split(text, self._delimiter)
            if not any(cells) or is_comment(text, cells):
                continue
            if len(cells) < width or any(cells[width:]):
                raise self._wrong_width(cells, line)
            if self._layout.ragged_ends and not any(cells[1:]):
                if self.had_values and self.end_marker is None:
                    self.end_marker = Block(self._times([cells], [line]), [], np.array([line]))
                continue
            self.begin_values()
            rows.append(cells)
            lines.append(line)
        times = self._times(rows, lines)
        values = [self._values(column, rows, lines) for column in self._columns]
        return Block(times, values, np.array(lines, np.int64))

    def begin_values(self) -> None:
        if self.end_marker:
            cause, remedy = "this row has a time but no values", "export the capture again"
            raise GateproofError(cause, remedy, self._file, int(self.end_marker.places[0]))
        self.had_values = True

    def _wrong_width(self, cells: list[str], line: int) -> GateproofError:
        width = len(self._layout.titles)
        cause = f"this row has {counted(len(cells), 'cell')}, where the table has {width} columns"
        if len(cells) < width:
            return GateproofError(cause, "complete or remove this short row", self._file, line)
        remedy = "remove the extra cells; decimal commas need semicolons or tabs between the cells"
        return GateproofError(cause, remedy, self._file, line)

    def _times(self, rows: list[list[str]], lines: list[int]) -> Times:
        clock = self._clock
        if clock.column is None or not rows:
            return np.zeros(len(rows), np.int64)
        cells = [row[clock.column] for row in rows]
        numerals = [numeral(cell, clock.decimal) for cell in cells]
        if all(numerals) and (times := clock.from_floats(np.array(numerals, float))) is not None:
            return times
        return np.array(self._each(clock.exact, cells, lines, "the time"), np.int64)

    def _values(self, column: Column, rows: list[list[str]], lines: list[int]) -> Array:
        cells = [row[column.index] for row in rows]
        return np.array(self._each(column.read, cells, lines, quoted(column.signal.name)), float)

    def _each(
        self, read: Callable[[str], T], cells: list[str], lines: list[int], what: str
    ) -> list[T]:
        known = {}
        for cell in dict.fromkeys(cells):
            try:
                known[cell] = read(cell)
            except BadCell as bad:
                line = lines[cells.index(cell)]
                raise GateproofError(f"{what} {bad.holds}", bad.remedy, self._file, line) from None
            except OutOfRange:
                raise size_limits.too_late(self._file, lines[cells.index(cell)]) from None
        return [known[cell] for cell in cells]
