"""A pattern table as an array in C. Only literals, and macros that are literals, are read."""

import re
from collections.abc import Iterator

from ...core.errors import listed, quoted, suggestion
from ...spec.input_settings import InputSettings
from .grid import Cell, Grid, Row
from .json_grid import joiner
from .kinds import kind_of

ARRAY = re.compile(r"\b(\w{1,200})\s*((?:\[[^\[\]\n]{0,80}\]\s*)+)(?:[A-Z_]+\s*)?=\s*\{")
_COMMENT = re.compile(r'"(?:[^"\\\n]|\\.)*"|(//[^\n]*|/\*(?s:.*?)(?:\*/|\Z))')
_TOKEN = re.compile(r"""[{}]|(?:"[^"\n]*"|[^\s,{}])(?:"[^"\n]*"|[^,{}])*""")
_DEFINE = re.compile(
    r"^[ \t]*#[ \t]*define[ \t]+(\w+)[ \t]+\(?[ \t]*([^\s()]+)[ \t]*\)?[ \t]*$", re.M
)
_INTEGER = re.compile(r"(0[xX][\da-fA-F]+|0[bB][01]+|\d+)[uUlL]{0,3}")


def read_c_array(grid: Grid, settings: InputSettings) -> None:
    # Blanking keeps every offset.
    code = _COMMENT.sub(lambda c: re.sub(".", " ", c[0]) if c[1] else c[0], grid.text)
    array = _choose(grid, list(ARRAY.finditer(code)), settings.array)
    grid.header = array.start()
    definitions = list(_DEFINE.finditer(code))
    names = [found[1] for found in definitions]
    # A macro that is defined twice depends on the preprocessor's conditions.
    macros = {d[1]: Cell(d[2], *d.span(2)) for d in definitions if names.count(d[1]) == 1}
    rows = list(_rows(grid, code, array.end()))
    is_flat = all(start is None for _, start, _ in rows)
    fields = [re.match(r"\.(\w+)\s*=", cell.text) for cells, _, _ in rows[:1] for cell in cells]
    width = None if is_flat else max(len(cells) for cells, _, _ in rows)
    grid.titles = (
        list(settings.columns)
        or [field[1] for field in fields if field]
        or _commented_titles(grid, array, rows[0][0][0].start if rows and rows[0][0] else 0, width)
        or _struct_fields(code, array.start())
        or [""] * (width or 1)
    )
    if is_flat:
        flat, size = [cells[0] for cells, _, _ in rows], len(grid.titles)
        groups = [flat[i : i + size] for i in range(0, len(flat), size)]
        rows = [(cells, cells[0].start, cells[-1].end) for cells in groups]
    for cells, start, end in rows:
        if start is None:
            raise grid.error(
                cells[0].start, "this value is in no row", "put braces around each row"
            )
        values = [_value(grid, column, cell, macros) for column, cell in enumerate(cells)]
        grid.rows.append(Row(values, start, end, joiner(grid.text, start)))
    if length := re.compile(r"\[\s*(\w+)\s*\]").match(code, array.start(2)):
        declared = grid.declared_rows = macros.get(length[1], Cell(length[1], *length.span(1)))
        count = sum(len(row.cells) if is_flat else 1 for row in grid.rows)
        if declared.text.isdecimal() and int(declared.text[:18]) != count:
            cause = f"the array is declared with {declared.text} entries, but lists {count}"
            raise grid.error(array.start(), cause, "make them agree: C fills the rest with zeros")


def _choose(grid: Grid, arrays: list[re.Match[str]], wanted: str | None) -> re.Match[str]:
    names = [array[1] for array in arrays]
    chosen = [array for array in arrays if wanted in (None, array[1])]
    if not chosen:
        cause = f"there is no array {quoted(wanted)}" if wanted else "the file defines no array"
        raise grid.error(0, cause, suggestion(wanted or "", names) if names else "give a table")
    if len(chosen) > 1:
        cause = f"the file defines the arrays {listed([array[1] for array in chosen], most=6)}"
        raise grid.error(chosen[1].start(), cause, "choose one with --set array=NAME")
    return chosen[0]


def _rows(grid: Grid, code: str, start: int) -> Iterator[tuple[list[Cell], int | None, int]]:
    """The cells and the span of each item. A value without braces has no start."""
    depth, opened = 0, 0
    cells: list[Cell] = []
    for token in _TOKEN.finditer(code, start):
        text = token[0].rstrip()
        if text == "{":
            if depth == 0:
                cells, opened = [], token.start()
            depth += 1
        elif text == "}":
            if (depth := depth - 1) < 0:
                return
            if depth == 0:
                yield cells, opened, token.end()
        elif "#" in text or text.startswith("["):
            cause = "this array depends on the preprocessor, or places its rows by index"
            raise grid.error(token.start(), cause, "list its rows plainly, in their order")
        elif depth:
            cells.append(Cell(text, token.start(), token.start() + len(text)))
        else:
            yield [Cell(text, token.start(), token.start() + len(text))], None, 0
    raise grid.error(start, "this array is never closed", "end it with }")


def _value(grid: Grid, column: int, cell: Cell, macros: dict[str, Cell]) -> Cell:
    text, start, end = cell.text, cell.start, cell.end
    if field := re.match(r"\.(\w+)\s*=\s*", text):
        if [field[1]] != grid.titles[column : column + 1]:
            cause = f"the field {field[1]} is not where the first row has it"
            raise grid.error(start, cause, "list the same fields in every row, in one order")
        text, start = text[field.end() :], start + field.end()
    if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'":
        return Cell(text[1:-1], start + 1, end - 1)
    text = macros[text].text if text in macros and text not in ("P", "O", "N") else text
    if number := _INTEGER.fullmatch(text):
        if re.fullmatch(r"0\d+", number[1]):
            cause = f"{number[1]} is an octal number in C"
            raise grid.error(start, cause, f"write 0b{number[1]} for bits, or drop the leading 0")
        text = number[1]
    return Cell(re.sub(r"(?<=[\d.])[fF]$", "", text) if "." in text else text, start, end)


def _commented_titles(grid: Grid, array: re.Match[str], first: int, width: int | None) -> list[str]:
    """From a comment just above the array or its first row, as in // duration_us, word."""
    comments = _COMMENT.finditer(grid.text, max(grid.text.rfind(";", 0, array.start()), 0), first)
    lines = [line for comment in comments if comment[1] for line in comment[1].split("\n")]
    for line in reversed(lines):
        text = line.strip("/*{} \t").rpartition(":")[2].strip("{} ")
        titles = [title.strip() for title in (text.split(",") if "," in text else text.split())]
        if width in (None, len(titles)) and len(titles) > 1 and kind_of(titles, [], True):
            return titles
    return []


def _struct_fields(code: str, array_start: int) -> list[str]:
    before = code[max(array_start - 400, 0) : array_start]
    kind = re.findall(r"\w+", re.sub(r"\b(?:const|static|volatile)\b", "", before))[-1:]
    for found in re.finditer(r"struct\s*(\w*)\s*\{([^{}]*)\}\s*(\w*)", code[:array_start]):
        if (kind and kind[0] in (found[1], found[3])) or found.end() >= array_start - 1:
            fields = re.findall(r"(\w+)\s*(?:\[(\d{1,3})\]|:\s*\d+)?\s*[,;]", found[2])
            return [
                f"{name} {number}" if size else name
                for name, size in fields
                for number in range(1, int(size or 1) + 1)
            ]
    return []
