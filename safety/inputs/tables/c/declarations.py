"""The declarations of a C file. Only those that the table needs are parsed, by pycparser."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise, takewhile
from typing import Any

from msgspec import Struct
from msgspec.structs import replace
from pycparser import c_ast

from ....core.errors import counted
from .arithmetic import (
    BOOL,
    POINTER,
    ArrayOf,
    CType,
    NotConstant,
    Number,
    Scalar,
    StructOf,
    Undeclared,
    evaluate,
    literal,
    named_scalar,
    parsed,
    parsed_expression,
)
from .preprocessor import Token

Tokens = Sequence[Token]

_TAGS = ("struct", "union", "enum")
_TYPE_WORDS = {
    "signed",
    "unsigned",
    "char",
    "short",
    "int",
    "long",
    "float",
    "double",
    "_Bool",
    "void",
}
_KEYWORDS = {*_TAGS, *_TYPE_WORDS, "typedef", "const", "static", "volatile", "extern", "sizeof"}
_ATTRIBUTES = re.compile(
    r"__attribute(?:__)?|__declspec|_?[aA]lignas|_Pragma|(?:__)?asm(?:__)?|__packed|__extension__"
)
_BRACKETS = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}


def past_group(tokens: Tokens, index: int) -> int:
    """The index after this token, or after the bracket that closes it."""
    depth = 0
    for position in range(index, len(tokens)):
        if (depth := depth + _BRACKETS.get(tokens[position].text, 0)) <= 0:
            return position + 1
    return len(tokens) + 1


def outermost(tokens: Tokens) -> Iterator[int]:
    """The indices of the tokens that are in no bracket."""
    index = 0
    while index < len(tokens):
        yield index
        index = past_group(tokens, index)


class CArray(Struct, frozen=True):
    name: Token
    specifiers: Tokens
    dimensions: Tokens
    initializer: Tokens  # with its braces


class Declarations:
    def __init__(self, tokens: Tokens, int_bits: int) -> None:
        self._int = Scalar("int", int_bits)
        self.arrays: list[CArray] = []
        self.needed: list[Tokens] = []  # the statements that were looked up
        self.doubtful_words: set[str] = set()  # taken as qualifiers, but they may change a type
        self._by_name: dict[str, list[Tokens]] = defaultdict(list)
        self._typedefs: set[str] = set()
        self._array_typedefs: set[str] = set()
        self._externs: dict[str, Tokens] = {}  # by array: the size that a declaration gives it
        self._constants: dict[str, Number] = {}
        for statement in _statements(_without_attributes(tokens)):
            self._index(statement)

    def _index(self, statement: Tokens) -> None:
        texts = [token.text for token in statement]
        outer = list(outermost(statement))
        for index in (
            i
            for i, text in enumerate(texts)
            if text == "{" and set(texts[max(i - 2, 0) : i]) & {*_TAGS}
        ):
            if texts[index - 1] not in _TAGS:
                self._by_name[f"tag {texts[index - 1]}"].append(statement)
            if "enum" in texts[max(index - 2, 0) : index]:
                body = statement[index + 1 : past_group(statement, index) - 1]
                for position in outermost(body):
                    if not position or body[position - 1].text == ",":
                        self._by_name[body[position].text].append(statement)
        for previous, index in pairwise(outer):
            name, following = texts[previous], texts[index]
            if not name.isidentifier() or name in _KEYWORDS:
                continue
            if "typedef" in texts[:2] and following in ("[", ",", ";"):
                self._typedefs.add(name)
                self._array_typedefs |= {name} if following == "[" else set()
                self._by_name[name].append(statement)
            elif following == "=" and self._array_typedefs & {*texts[:previous]}:
                self._index_array(statement, previous, [i for i in outer if i > previous])
            elif following == "[" and "extern" in texts[:previous] and "=" not in texts:
                if texts[index + 1 : index + 2] != ["]"]:
                    self._externs[name] = statement[index : past_group(statement, index)]
            elif following == "=" and "const" in texts[:previous]:
                self._by_name[name].append(statement)
            elif following == "[" and previous:
                self._index_array(statement, previous, [i for i in outer if i > previous])

    def _index_array(self, statement: Tokens, name: int, after: list[int]) -> None:
        texts = [statement[index].text for index in after]
        equals = texts.index("=") if "=" in texts else len(texts)
        if texts[equals + 1 : equals + 2] == ["{"] and "," not in texts[:equals]:
            first = next((one for one in self.arrays[-1:] if one.name in statement[:name]), None)
            brackets = after[sum(text == "[" for text in texts[:equals])]
            initializer = statement[after[equals + 1] : past_group(statement, after[equals + 1])]
            specifiers = first.specifiers if first else statement[:name]
            dimensions = statement[name + 1 : brackets]
            if [token.text for token in dimensions[:2]] == ["[", "]"]:
                size = self._externs.get(statement[name].text, dimensions[:2])
                dimensions = [*size, *dimensions[2:]]
            self.arrays.append(CArray(statement[name], specifiers, dimensions, initializer))

    def _look_up(self, name: str) -> list[Any]:
        statements = self._by_name.get(name, [])
        if len({tuple(token.text for token in statement) for statement in statements}) > 1:
            raise NotConstant(f"{name} is declared more than once")
        self.needed += statements[:1]
        return self._parse([token.text for token in statements[0]]) if statements else []

    def _parse(self, texts: Sequence[str]) -> list[Any]:
        starts = [0, *(i + 1 for i, text in enumerate(texts) if text in ("{", ";"))]
        dropped = {start + i for start in starts for i in self._qualifiers(texts[start:])}
        kept = [text for i, text in enumerate(texts) if i not in dropped]
        return parsed(kept, self._types_in(kept))

    def _qualifiers(self, declaration: Sequence[str]) -> list[int]:
        """The places of the undefined words beside its type, as in FAR uint16_t ticks."""
        words = list(takewhile(str.isidentifier, declaration))
        is_named = "".join(declaration[len(words) : len(words) + 1]) not in ("*", "{")
        name = words.pop() if words and is_named else ""
        types, unknown = [], []
        for i, word in enumerate(words):
            is_tag = (
                word in _TAGS or (i and words[i - 1] in _TAGS) or f"tag {word}" in self._by_name
            )
            if is_tag or word in _TYPE_WORDS or word in self._typedefs or named_scalar([word]):
                types.append(i)
            elif word not in _KEYWORDS:
                unknown.append(i)
        if unknown and not types:
            types.append(min(unknown, key=lambda i: _looks_like_a_macro(words[i])))
            unknown.remove(types[0])
        # After the type, the word may be the field's name, as in uint16_t ticks PACKED.
        found = [
            i
            for i in unknown
            if i < types[0] or (_looks_like_a_macro(words[i]) and not _looks_like_a_macro(name))
        ]
        # Only C's own integers can take a word that means unsigned or long.
        if name and {*words} & (_TYPE_WORDS - {"float", "double", "_Bool"}):
            self.doubtful_words.update(words[i] for i in found)
        return found

    def _types_in(self, texts: Sequence[str]) -> set[str]:
        """A type that is not declared is known by its place."""
        padded = ["", *texts, "", ""]
        return {
            name
            for before, name, after, later in zip(
                padded, padded[1:], padded[2:], padded[3:], strict=False
            )
            if name.isidentifier() and name not in _KEYWORDS and before not in _TAGS
            if name in self._typedefs
            or (named_scalar([name]) and name not in self._by_name)
            or after.isidentifier()
            or (after == "*" and before in ("{", ";", "const"))
            or (before + after == "()" and re.match(r"[\w(']", later) and name not in self._by_name)
        }

    def value_of(self, texts: Sequence[str]) -> Number:
        if len(texts) == 1 and (number := literal(texts[0], self._int.bits)):
            return number
        return self._evaluate(parsed_expression(texts, self._types_in(texts)))

    def _evaluate(self, node: Any) -> Number:
        return evaluate(node, self._constant, self._type_of, self._int.bits)

    def _constant(self, name: str) -> Number:
        if name not in self._constants:
            for node in (inner for outer in self._look_up(name) for inner in _walk(outer)):
                if isinstance(node, c_ast.EnumeratorList):
                    self._enumerate(node.enumerators, name)
                elif isinstance(node, c_ast.Decl) and node.name == name and node.init:
                    if not isinstance(kind := self._type_of(node.type), Scalar):
                        raise NotConstant(f"the type of {name} is not known")
                    self._constants[name] = Number(
                        kind.stored(self._evaluate(node.init).value), kind
                    )
        if name not in self._constants:
            raise NotConstant(f"{name} is not defined")
        return self._constants[name]

    def _enumerate(self, enumerators: Sequence[Any], until: str) -> None:
        number = Number(-1)
        for one in enumerators if any(one.name == until for one in enumerators) else ():
            following = Number(number.value + 1, Scalar("long", 32))
            number = self._evaluate(one.value) if one.value else following
            if self._int.stored(number.value) == number.value:
                number = Number(int(number.value), self._int)
            self._constants[one.name] = number
            if one.name == until:
                return

    def type_of_array(self, array: CArray) -> CType:
        """A word that is no type, such as PROGMEM or __flash, only says where the array lies."""
        tokens, kept, unknown = array.specifiers, [], []
        self.needed += [tokens, *([token] for token in array.dimensions)]
        for index in outermost(tokens):
            text, is_tag = tokens[index].text, index and tokens[index - 1].text in _TAGS
            is_type = text in self._typedefs or f"tag {text}" in self._by_name
            if text in (*_KEYWORDS, "{", "*") or is_type or is_tag or named_scalar([text]):
                kept += [token.text for token in tokens[index : past_group(tokens, index)]]
            elif text.isidentifier():
                unknown.append(text)
        if set(kept) <= {"const", "static", "volatile", "extern", "*"}:
            kept.insert(0, min(unknown or ["int"], key=_looks_like_a_macro))
        dimensions = [token.text for token in array.dimensions]
        return self._type_of(self._parse([*kept, "_table", *dimensions, ";"])[-1].type)

    def _type_of(self, node: Any) -> CType:
        match node:
            case c_ast.TypeDecl():
                return self._type_of(node.type)
            case c_ast.ArrayDecl():
                length = int(self._evaluate(node.dim).value) if node.dim else None
                return ArrayOf(self._type_of(node.type), length)
            case c_ast.PtrDecl():
                return POINTER
            case c_ast.Enum(values=None) | c_ast.Struct(decls=None):
                return self._tagged(node.name)
            case c_ast.Enum():
                return self._enum(node.values.enumerators)
            case c_ast.IdentifierType():
                return self._named(node.names)
            case c_ast.Struct():
                return StructOf(
                    [
                        (one.name or "", self._field(one))
                        for one in node.decls
                        if one.name or not one.bitsize
                    ]
                )
        raise NotConstant("it holds a union or a function, and these are not read")

    def _named(self, words: Sequence[str]) -> CType:
        name, by_name = words[0], named_scalar(words, self._int.bits)
        own = [one for one in self._look_up(name) if isinstance(one, c_ast.Typedef)]
        if not (own := [one for one in own if one.name == name]):
            return by_name or self._tagged(name)  # in C++, a tag is a type
        kind = self._type_of(own[0].type)
        # typedef unsigned int Uint16 is for a controller whose int has 16 bits.
        is_narrower = by_name and isinstance(kind, Scalar) and by_name.bits < kind.bits
        return by_name if by_name and is_narrower else kind

    def _tagged(self, tag: str) -> CType:
        for node in (inner for outer in self._look_up(f"tag {tag}") for inner in _walk(outer)):
            is_tagged = isinstance(node, c_ast.Struct | c_ast.Union | c_ast.Enum)
            if is_tagged and node.name == tag and node.children():
                return self._type_of(node)
        return Undeclared(tag)

    def _enum(self, enumerators: Sequence[Any]) -> Scalar:
        """It is as wide as an int, unless its names need more."""
        kind = Scalar("an enum", self._int.bits)
        with suppress(NotConstant):
            values = [self._constant(one.name).value for one in enumerators]
            kind = replace(kind, is_signed=min(values) < 0)
            if any(kind.stored(value) != value for value in values):
                return replace(kind, bits=32)
        return kind

    def _field(self, node: Any) -> CType:
        kind = self._type_of(node.type)
        if not node.bitsize or kind is BOOL:
            return kind
        bits = max(min(int(self._evaluate(node.bitsize).value), 64), 1)
        is_signed = isinstance(kind, Scalar) and kind.is_signed
        return Scalar(f"a field of {counted(bits, 'bit')}", bits, is_signed)


def _looks_like_a_macro(word: str) -> bool:
    return word.isupper() or word.startswith("_")


def _walk(node: Any) -> Iterator[Any]:
    yield node
    for child in node:
        yield from _walk(child)


def _without_attributes(tokens: Tokens) -> list[Token]:
    kept, index = [], 0
    while index < len(tokens):
        token, index = tokens[index], index + 1
        if not _ATTRIBUTES.fullmatch(token.text):
            kept.append(replace(token, text="const") if token.text == "constexpr" else token)
        elif index < len(tokens) and tokens[index].text == "(":
            index = past_group(tokens, index)
    return kept


def _statements(tokens: Tokens) -> Iterator[Tokens]:
    """Also those inside functions, where a table may be a static variable."""
    start = index = 0
    while index < len(tokens):
        text, before = (
            tokens[index].text,
            [token.text for token in tokens[max(start, index - 2) : index]],
        )
        if text == "{" and (before[-1:] == ["="] or set(before) & {*_TAGS}):
            index = past_group(tokens, index)
            continue
        index += 1
        if text in ("{", "}", ";"):
            if text == ";":
                yield tokens[start:index]
            start = index
    if tokens[start:]:
        yield tokens[start:]
