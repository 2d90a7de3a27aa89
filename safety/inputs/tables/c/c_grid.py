"""From a C file to the rows and titles of one of its arrays."""

import json
import re
from collections.abc import Iterator

from msgspec.structs import replace

from ....core.errors import listed, quoted, suggestion
from ....core.omission import OmissionKind
from ....core.units import time_unit
from ....spec.input_settings import InputSettings
from ..grid import Cell, Grid, Row
from ..json_grid import joiner
from ..kinds import ANGLE, TICKS, duration_unit, kind_of
from .arithmetic import ArrayOf, CType, NotConstant, Undeclared
from .declarations import CArray, Declarations, past_group
from .initializer import COMMENT, Group, Initializer, without_comments
from .preprocessor import CPreprocessor, Token


def read_c_array(grid: Grid, settings: InputSettings) -> None:
    try:
        _read(grid, settings)
    except NotConstant as problem:
        cause = f"the array's declaration cannot be read: {problem}"
        raise grid.error(
            grid.header, cause, "correct it, or give its headers with include_dirs"
        ) from None
    except RecursionError:
        cause = "this C source nests too deeply, or a name is defined by itself"
        raise grid.error(grid.header, cause, "give the table in a file of its own") from None


def _read(grid: Grid, settings: InputSettings) -> None:
    preprocessor = CPreprocessor(grid, settings)
    declarations = Declarations(preprocessor.tokens())
    kind: CType = ArrayOf(Undeclared(""), None)
    if settings.array in preprocessor.macros:
        array = _rows_of_macro(preprocessor, settings.array or "")
        grid.notes.append(
            f"the rows of {settings.array} have no type, so they were taken as written"
        )
    else:
        array = _choose(grid, declarations.arrays, settings.array, preprocessor)
        grid.header = array.name.start
        kind = declarations.type_of_array(array)
    declarations.needed.append([array.name, *array.initializer])
    _refuse_unstated_options(grid, preprocessor, declarations)
    missing = (
        f"{listed(preprocessor.missing_headers, 3)} could not be found; "
        if preprocessor.missing_headers
        else ""
    )
    remedy = (
        f"{missing}under [input], give include_dirs for a header, defines for a macro, or "
        "symbols for a name"
    )
    initializer = Initializer(grid, declarations, settings.symbols, remedy)
    table = initializer.read(kind, array.initializer)
    _refuse_unstated_options(grid, preprocessor, declarations)
    for name, cell in initializer.unchecked_types.items():
        if name:
            message = (
                f"the type {name} is not declared, so it is unknown whether {cell.text} fits it"
            )
            remedy = (
                f"{missing}include its header, and name the folder with include_dirs under [input]"
            )
            grid.omit(OmissionKind.UNREAD_DATA, name, message, remedy, cell.start)
    _fill_grid(grid, array, table, settings)


def _rows_of_macro(preprocessor: CPreprocessor, macro: str) -> CArray:
    tokens = preprocessor.rows_of(macro)
    mark = Token(macro, tokens[0].start if tokens else 0, False, True, [macro])
    if not tokens or tokens[0].text != "{" or past_group(tokens, 0) != len(tokens):
        tokens = [replace(mark, text="{"), *tokens, replace(mark, text="}")]
    return CArray(mark, [], [], tokens)


def _choose(
    grid: Grid, arrays: list[CArray], wanted: str | None, preprocessor: CPreprocessor
) -> CArray:
    names = [array.name.text for array in arrays]
    chosen = [a for a in arrays if (a.name.text == wanted if wanted else a.name.is_own)]
    if len(chosen) > 1:
        cause = (
            f"the file defines the arrays {listed([array.name.text for array in chosen], most=6)}"
        )
        raise grid.error(chosen[1].name.start, cause, "choose one with --set array=NAME")
    if chosen:
        return chosen[0]
    cause = f"there is no array {quoted(wanted)}" if wanted else "the file defines no array"
    remedy = (
        suggestion(wanted or "", names)
        if names
        else "if a #define holds the rows, name it with --set array=NAME"
    )
    if options := sorted(frozenset().union(*preprocessor.condition_log)):
        remedy += (
            f"; if the array needs {listed(options, 6, 'or')}, give that with defines under [input]"
        )
    raise grid.error(0, cause, remedy)


def _refuse_unstated_options(
    grid: Grid, preprocessor: CPreprocessor, declarations: Declarations
) -> None:
    options: set[str] = set()
    for tokens in filter(None, declarations.needed):
        options.update(*{token.options for token in tokens})
        options.update(*preprocessor.condition_log[tokens[0].conditions : tokens[-1].conditions])
        # A macro that expands to nothing leaves no token, so the text is searched as well.
        written = grid.text[tokens[0].end : tokens[-1].start] if tokens[0].is_own else ""
        names = {name for token in tokens for name in (token.text, *token.macros)}
        options |= preprocessor.options_behind(
            {*names, *re.findall(r"\w+", without_comments(written))}
        )
    if names_ := sorted(options):
        cause = (
            f"the table depends on the preprocessor option {listed(names_)}, which the spec "
            "does not state"
        )
        remedy = (
            f"under [input], write defines = {{ {names_[0]} = 1 }} if your build sets it, or "
            f"else undefined = {json.dumps(names_)}"
        )
        raise grid.error(grid.header, cause, remedy)


def _fill_grid(grid: Grid, array: CArray, table: Group, settings: InputSettings) -> None:
    groups = [member for member in table.members if isinstance(member, Group)]
    if 0 < len(groups) < len(table.members):
        cell = next(member for member in table.members if isinstance(member, Cell))
        raise grid.error(cell.start, "this value is in no row", "put braces around each row")
    patterns: list[tuple[str | None, Group]] = [(None, table)]
    if groups and all(_is_pattern(group, len(settings.columns)) for group in groups):
        patterns = [(f"{array.name.text}[{index}]", group) for index, group in enumerate(groups)]
    first = next(iter(patterns[0][1].members), None)
    fields = [title for title, _ in _leaves(first)] if isinstance(first, Group) else None
    grid.titles = list(settings.columns) or _titles(
        grid, array, fields, first.start if first else 0, settings
    )
    for name, pattern in patterns:
        for row in _rows(pattern, len(grid.titles)):
            cells = [cell for _, cell in _leaves(row)]
            cells += [Cell(name, row.start, row.start, is_literal=False)] if name else []
            grid.rows.append(
                Row(cells, row.start, row.end, joiner(grid.text, row.start), row.is_filled)
            )
    grid.titles += ["pattern"] if patterns[0][0] else []
    sizes = array.dimensions[1 : past_group(array.dimensions, 0) - 1]
    if len(sizes) == 1 and sizes[0].text.isdecimal() and not patterns[0][0]:
        size = sizes[0]
        macro = size.macros and re.search(
            rf"define\s+{size.macros[0]}\s+\(?\s*({size.text})\b", grid.text
        )
        span = (size.start, size.end) if size.is_literal else macro and macro.span(1)
        grid.declared_rows = Cell(size.text, *span) if span else None


def _is_pattern(group: Group, columns: int) -> bool:
    """An inner array is a pattern if it holds rows, or more values than one row has columns."""
    are_rows = [isinstance(member, Group) for member in group.members]
    is_long = (
        columns and not any(are_rows) and len(are_rows) > columns and not len(are_rows) % columns
    )
    return not group.names and bool(all(are_rows) or is_long)


def _rows(pattern: Group, width: int) -> Iterator[Group]:
    if groups := [member for member in pattern.members if isinstance(member, Group)]:
        yield from groups
        return
    for start in range(0, len(pattern.members), width):
        cells = pattern.members[start : start + width]
        is_filled = any(cell.start == cell.end == pattern.start for cell in cells)
        yield Group(cells, [], cells[0].start, cells[-1].end, pattern.is_filled and is_filled)


def _leaves(node: Group | Cell, title: str = "") -> Iterator[tuple[str, Cell]]:
    if isinstance(node, Cell):
        yield title, node
        return
    for index, member in enumerate(node.members):
        yield from _leaves(
            member, "".join(node.names[index : index + 1]) or (title and f"{title} {index + 1}")
        )


def _titles(
    grid: Grid, array: CArray, fields: list[str] | None, first: int, settings: InputSettings
) -> list[str]:
    """The fields' names, or a comment above the array or its first row: // duration_us, word."""
    comments = COMMENT.finditer(grid.text, max(grid.text.rfind(";", 0, array.name.start), 0), first)
    lines = [line for comment in comments if comment[1] for line in comment[1].split("\n")]
    for line in reversed(lines):
        text = line.strip("/*{} \t").rpartition(":")[2].strip("{} ")
        titles = [title.strip() for title in (text.split(",") if "," in text else text.split())]
        if (
            len(titles) > 1
            and len(fields or titles) == len(titles)
            and kind_of(titles, [], settings, True)
        ):
            for field, title in zip(fields or [], titles, strict=False):
                if _contradicts(title, field):
                    cause = (
                        f"a comment calls a column {quoted(title)}, but the struct calls it "
                        f"{quoted(field)}"
                    )
                    remedy = (
                        "correct one of them, or settle it with --set "
                        f"columns={','.join(fields or [])}"
                    )
                    raise grid.error(array.name.start, cause, remedy)
            return titles
    return fields or [""]


def _contradicts(title: str, field: str) -> bool:
    """A comment may add a unit, or name a field whose own name says nothing."""

    def meaning(name: str) -> tuple[str, object]:
        if (unit := "ticks" if TICKS.fullmatch(name) else duration_unit(name)) is not None:
            return "duration", "ticks" if TICKS.fullmatch(unit) else time_unit(unit)
        if angle := ANGLE.fullmatch(name):
            return f"angle {angle[2]}", (angle[1] or angle[3] or "").lower().startswith(
                "r"
            ) if angle[1] or angle[3] else None
        gate = re.fullmatch(r"(?i)word|gates?|[ts]\d", name)
        return (re.sub("gates?", "word", gate[0].lower()) if gate else ""), None

    (role, unit), (own_role, own_unit) = meaning(title), meaning(field)
    return bool(own_role) and (
        role != own_role or (None not in (unit, own_unit) and unit != own_unit)
    )
