"""A pattern table in delimited text, or in a workbook's sheet that was written out as such."""

import re

from ..read.table.cells import is_value
from ..read.table.head import BLANKS, Head, is_comment
from ..read.table.titles import time_columns
from ..spec.reading import InputSettings
from .grid import Cell, Grid, Row
from .kinds import is_vector, kind_of

_HEADER_ROWS = 60
_UNIT = re.compile(r"[\[(]?(?:|-|[pnuµμm]?s|ticks?|deg|°|rad)[\])]?", re.IGNORECASE)


def find_header(head: Head, settings: InputSettings) -> tuple[int, list[str]] | None:
    """The first row of data and the titles, if this is a pattern table."""
    filled = head.filled_rows()[:_HEADER_ROWS]
    for titles in (head.rows[row] for row in filled):
        is_timed = time_columns(titles) or settings.time_column in titles
        if is_timed and len(titles) > 1 and not is_value(titles[1]):
            return None
    for row in range(filled[-1] + 1 if filled else 0):
        cells = head.rows[row]
        if row in filled and sum(map(is_vector, cells)) >= 2:
            return row, list(settings.columns) or [""] * len(cells)
        if row in filled and len(cells) > 1 and all(map(is_value, cells)):
            return (row, list(settings.columns)) if settings.columns else None
        below = next((head.rows[i] for i in filled if i > row), [])
        titles = head.titles(row)
        if below and len(below) <= len(titles) and all(map(_UNIT.fullmatch, below)):
            units = [*(cell.strip("[]()- ") for cell in below), *[""] * len(titles)]
            titles = [
                f"{t} [{unit}]" if unit else t for t, unit in zip(titles, units, strict=False)
            ]
            if kind_of(titles, [], False):
                return next(i for i in filled if i > row) + 1, titles
        is_header = len(titles) > 1 and not is_value(titles[1]) and len(titles) >= len(below) - 1
        if is_header and kind_of(titles, below, settings.clock is not None):
            return row + 1, titles
        if kind_of(titles, [], False) and len(titles) > 1 and not is_value(titles[1]):
            return row + 1, titles
    return None


def read_delimited(grid: Grid, delimiter: str, first_row: int, titles: list[str]) -> None:
    if delimiter == BLANKS:
        pattern = re.compile(r'"([^"]*)"|(\S+)()')
    else:
        mark = re.escape(delimiter)
        space = r"[^\S\t]*" if delimiter == "\t" else r"\s*"
        pattern = re.compile(rf'{space}(?:"((?:[^"]|"")*)"{space}|([^{mark}]*))({mark}|$)')
    grid.titles, offset = titles, 0
    for number, line in enumerate(grid.text.split("\n")):
        if number == max(first_row - 1, 0):
            grid.header = offset
        if number >= first_row and line.strip():
            cells = []
            for found in pattern.finditer(line):
                group = 1 if found[1] is not None else 2
                text, start = found[group].rstrip(), offset + found.start(group)
                cells.append(Cell(text.strip(), start, start + len(text)))
                if delimiter != BLANKS and not found[3]:
                    break
            texts = [cell.text for cell in cells]
            if any(text.startswith('"') for text in texts):
                raise grid.error(
                    offset, "a quote is not closed on its line", "keep each row on one line"
                )
            if any(texts) and not (is_comment(line, texts) and not any(map(is_vector, texts[1:]))):
                grid.rows.append(Row(cells, offset, offset + len(line), "\n"))
        offset += len(line) + 1
