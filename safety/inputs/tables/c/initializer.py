"""The values that an initializer puts into an array, with the zeros that C adds."""

import math
import re
from collections import deque
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import pairwise

from msgspec import Struct
from msgspec.structs import replace

from ....core.errors import quoted
from ..grid import Cell, Grid
from .arithmetic import ArrayOf, CType, NotConstant, Number, Scalar, StructOf, Undeclared
from .declarations import Declarations, Tokens, outermost, past_group
from .preprocessor import Token

_MOST_CELLS = 2_000_000
_LEVEL_NAME = re.compile(r"[PON]\d?|[PON]{3}")


class Group(Struct):
    """An array or a struct, with its span in the file."""

    members: list["Group | Cell"]
    names: list[str]  # of a struct's fields
    start: int
    end: int
    is_filled: bool = False  # C made it of zeros, wholly or in part


class _Item(Struct):
    designator: Tokens
    value: Tokens
    start: int
    end: int  # equal to start, if a macro makes it together with its neighbours

    @property
    def is_list(self) -> bool:
        return self.value[0].text == "{"


class Initializer:
    def __init__(
        self,
        grid: Grid,
        declarations: Declarations,
        symbols: Mapping[str, str],
        help_if_undefined: str,
    ) -> None:
        self.unchecked_types: dict[
            str, Cell
        ] = {}  # not declared, each with a value that may not fit
        self._grid = grid
        self._declarations = declarations
        self._symbols = symbols
        self._help = help_if_undefined
        self._cells = 0
        self._meanings: dict[int | float, str] = {}  # of the levels that are known by their names
        self._value_of = cache(declarations.value_of)

    def read(self, kind: CType, tokens: Tokens) -> Group:
        if tokens[-1].text != "}" or past_group(tokens, 0) != len(tokens):
            raise self._grid.error(tokens[0].start, "this array is never closed", "end it with }")
        return self._group(kind, self._items(tokens), tokens[0].start, tokens[-1].end, "")

    def _items(self, braced: Tokens) -> deque[_Item]:
        body, items = braced[1:-1], deque[_Item]()
        commas = [-1, *(i for i in outermost(body) if body[i].text == ","), len(body)]
        for first, stop in pairwise(commas):
            tokens = body[first + 1 : stop]
            equals = next((i for i in outermost(tokens) if tokens[i].text == "="), -1)
            if value := tokens[equals + 1 :]:
                left, right = braced[first + 1 + equals + 1], braced[stop + 1]
                items.append(
                    _Item(tokens[: max(equals, 0)], value, *self._span(value, left, right))
                )
        return items

    def _span(self, value: Tokens, left: Token, right: Token) -> tuple[int, int]:
        if value[0].is_literal and value[-1].is_literal:
            return value[0].start, value[-1].end
        if not (left.is_literal and right.is_literal):
            return value[0].start, value[0].start
        between = without_comments(self._grid.text[left.end : right.start])
        return left.end + len(between) - len(between.lstrip()), left.end + len(between.rstrip())

    def _group(
        self,
        kind: CType,
        items: deque[_Item],
        start: int,
        end: int,
        name: str,
        is_braced: bool = True,
    ) -> Group:
        """Without braces of its own, it takes only as many items as it has room for."""
        names = [field for field, _ in kind.fields] if isinstance(kind, StructOf) else []
        length = kind.length if isinstance(kind, ArrayOf) else len(names) or None
        members: dict[int, Group | Cell] = {}
        index = 0
        while items and (is_braced or (not items[0].designator and index < (length or 1))):
            if (item := items[0]).designator:
                index, item.designator = self._position(item, kind, names), ()
            if not 0 <= index < (_MOST_CELLS if length is None else length):
                cause = f"this is more than the declared size of {length or _MOST_CELLS:,} can hold"
                raise self._grid.error(item.start, cause, "make the size and the entries agree")
            members[index] = self._member(
                _member_type(kind, index), items, "".join(names[index : index + 1]) or name
            )
            index, end = index + 1, end if is_braced else item.end
        count = max(members, default=-1) + 1 if length is None else length
        filled = [members.get(i) or self._zero(_member_type(kind, i), start) for i in range(count)]
        return Group(filled, names, start, end, len(members) < count)

    def _position(self, item: _Item, kind: CType, names: list[str]) -> int:
        texts = [token.text for token in item.designator]
        if texts[0] == "[" and past_group(item.designator, 0) == len(texts):
            return int(self._number(item, texts[1:-1]).value)
        if isinstance(kind, Undeclared) and texts[-1] not in names:
            names.append(texts[-1])
        if texts[:-1] != ["."] or texts[-1] not in names:
            cause = f"{quoted(''.join(texts))} is no single field or index of this row"
            raise self._grid.error(item.start, cause, "name one field, as in .word = 6")
        return names.index(texts[-1])

    def _member(self, kind: CType, items: deque[_Item], name: str) -> Group | Cell:
        item = items[0]
        is_text = item.value[0].text.startswith('"') and not isinstance(kind, StructOf)
        is_text &= not isinstance(kind, ArrayOf) or _is_string(kind)
        if not item.is_list and not is_text and isinstance(kind, ArrayOf | StructOf):
            return self._group(kind, items, item.start, item.end, name, is_braced=False)
        items.popleft()
        if not item.is_list:
            return self._cell(kind, item, name)
        inner = self._items(item.value)
        if isinstance(kind, Scalar) and len(inner) == 1:
            return self._member(kind, inner, name)
        return self._group(
            ArrayOf(kind, 1) if isinstance(kind, Scalar) else kind,
            inner,
            item.start,
            item.end,
            name,
        )

    def _zero(self, kind: CType, start: int) -> Group | Cell:
        if (cells := self._cells + 1) > _MOST_CELLS:
            cause = f"the array has over {_MOST_CELLS:,} cells, which is the limit"
            raise self._grid.error(start, cause, "check its declared size")
        self._cells = cells
        if isinstance(kind, ArrayOf | StructOf):
            return self._group(kind, deque(), start, start, "")
        return Cell("0", start, start, is_literal=False)

    def _number(self, item: _Item, texts: Sequence[str]) -> Number:
        try:
            return self._value_of(tuple(texts))
        except NotConstant as problem:
            cause = f"the value of {quoted(self._written(item))} is not known: {problem}"
            raise self._grid.error(item.start, cause, self._help) from None

    def _written(self, item: _Item) -> str:
        return self._grid.text[item.start : item.end] or " ".join(
            token.text for token in item.value
        )

    def _cell(self, kind: CType, item: _Item, field: str) -> Cell:
        texts, written = [token.text for token in item.value], self._written(item)
        is_literal = (
            all(token.is_literal for token in item.value) and len(texts) - (texts[0] in "+-") == 1
        )
        cell = Cell("", item.start, item.end, is_literal and not texts[-1].isidentifier())
        names = [written, *(item.value[0].macros if len(texts) == 1 else ()), "".join(texts)]
        if meaning := next((self._symbols[name] for name in names if name in self._symbols), None):
            return replace(cell, text=meaning, is_literal=False, is_text=True)
        if texts[0][0] in "\"'" and all(text[0] == texts[0][0] for text in texts):
            text = "".join(text[1:-1] for text in texts)[
                : kind.length if isinstance(kind, ArrayOf) else None
            ]
            quote = int(cell.is_literal)
            return Cell(text, item.start + quote, item.end - quote, cell.is_literal, is_text=True)
        if _LEVEL_NAME.fullmatch(written) and self._stands_for_a_level(written, texts, field):
            return replace(cell, text=written, is_literal=True, is_text=True)
        if len(texts) == 1 and re.fullmatch(r"0[01]{3,}", texts[0]):
            cause = f"{texts[0]} is an octal number in C"
            raise self._grid.error(
                item.start, cause, f"write 0b{texts[0]} for bits, or drop the leading 0"
            )
        given = self._number(item, texts).value
        stored = kind.stored(given) if isinstance(kind, Scalar) else given
        if isinstance(kind, Undeclared) and stored not in range(-1, 128):
            self.unchecked_types.setdefault(kind.name, replace(cell, text=written))
        if isinstance(kind, Scalar) and stored != given and not kind.is_float and "~" not in texts:
            line = self._grid.line(item.start)
            self._grid.notes += (
                [f"on line {line}, {written} does not fit {kind.name}, which stores {stored}"]
                if len(self._grid.notes) < 5
                else []
            )
        spelt = re.sub(r"(?i)(?<=[\d.])f$" if "." in written else r"(?i)[ul]+$", "", written)
        is_as_written = (
            cell.is_literal
            and math.isclose(stored, given, rel_tol=1e-6)
            and not re.match(r"0\d", spelt)
        )
        return replace(cell, text=spelt if is_as_written else _spelt(stored))

    def _stands_for_a_level(self, name: str, texts: Sequence[str], field: str) -> bool:
        """P means the level P, unless the source gives it the value of a word or of a level."""
        try:
            value = self._value_of(tuple(texts)).value
        except NotConstant:
            return texts == [name]
        is_ordinal = value in range(27 if len(name) == 3 else 3) and not re.match(
            "(?i)word|gate", field
        )
        return is_ordinal and self._meanings.setdefault(value, name) == name


def without_comments(text: str) -> str:
    """With blanks in their place, so that every offset stays."""
    return COMMENT.sub(lambda found: re.sub(r"\S", " ", found[0]) if found[1] else found[0], text)


COMMENT = re.compile(r'"(?:[^"\\\n]|\\.)*"|(//[^\n]*|/\*(?s:.*?)(?:\*/|\Z)|\\\n)')


def _member_type(kind: CType, index: int) -> CType:
    if isinstance(kind, StructOf):
        return kind.fields[index][1]
    return kind.element if isinstance(kind, ArrayOf) else kind


def _is_string(kind: ArrayOf) -> bool:
    return isinstance(kind.element, Scalar) and kind.element.bits == 8


def _spelt(value: int | float) -> str:
    return str(int(value)) if value == int(value) else f"{value:.9g}"
