"""C source as tokens, from pcpp. Each knows its place, and the build options that it hangs on."""

import io
import math
import os
import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from itertools import accumulate
from pathlib import Path
from typing import Any

import pcpp
from msgspec import Struct

from ....core.errors import GateproofError
from ....spec.input_settings import InputSettings
from ...files.text import decode
from ..grid import MAX_BYTES, Grid
from .arithmetic import NotConstant, is_true

_MOST_TOKENS = 3_000_000  # that macros may expand to
_DEEPEST_INCLUDE = 40
_NEVER_DEFINED = ("__cplusplus", "__ASSEMBLER__", "defined", "uint16_t")
_STANDARD = {
    "true": "1",
    "false": "0",
    "NULL": "0",
    **dict.fromkeys(("__I", "__O", "__IO"), "volatile"),  # of CMSIS
    "M_PI": repr(math.pi),
    "UINT8_MAX": "255",
    "UINT16_MAX": "0xFFFF",  # unsigned only where int has 16 bits
    "UINT32_MAX": "4294967295U",
    **{f"INT{bits}_MAX": str(2 ** (bits - 1) - 1) for bits in (8, 16, 32)},
    **{f"{name}_C(x)": "x" for name in ("INT8", "UINT8", "INT16")},
    "UINT16_C(x)": "((uint16_t)(x))",
    "INT32_C(x)": "x ## L",
    "UINT32_C(x)": "x ## UL",
    "INT64_C(x)": "x ## LL",
    "UINT64_C(x)": "x ## ULL",
}
COMMENT = re.compile(
    r""""(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)'|"""
    r"(//(?:\\[ \t]*\n|[^\n])*|/\*(?s:.*?)(?:\*/|\Z))"
)
_INCLUDE_GUARD = re.compile(
    r"#\s*(?:ifndef\s+|if\s*!\s*defined\W*)(\w+)\W*#\s*define\s+\1\b[ \t]*\w*\s*\n"
    r"(?!\s*#\s*(?:endif|else|elif))"
)
_DEFAULT = re.compile(r"#\s*(?:ifndef\s+|if\s*!\s*defined\W*)(\w+)\W*#\s*define\s+\1\b[ \t]*\S")
_NAMED_LIKE_A_GUARD = re.compile(r"(?i)_(?:h|hh|hpp|inc|included?|guard)(?:_|$)")
_NEED_A_NAME = ("define", "undef", "ifdef", "ifndef", "if", "elif", "include")
_NOT_SUPPORTED = ("elifdef", "elifndef", "elseif", "embed")
_NUMBER = re.compile(r"\.?\d(?:[eEpP][+-]|[\w.])*")
Options = frozenset[str]


class Token(Struct, frozen=True):
    text: str
    start: int  # in the main file: its own offset, or that of the line which brings it in
    is_literal: bool  # it stands at that offset, letter for letter
    is_own: bool  # it is not from a header
    macros: Sequence[str] = ()  # that it was expanded from
    options: Options = frozenset()  # not stated, and they decide whether its line is compiled
    conditions: int = 0  # how many directives with such options came before it
    lost_headers: int = 0  # how many #include lines found no file before it
    spelt_at: int | None = None  # its offset in the main file, be that in a #define

    @property
    def end(self) -> int:
        return self.start + (len(self.text) if self.is_literal else 0)


class CPreprocessor(pcpp.Preprocessor):  # type: ignore[misc]
    def __init__(self, grid: Grid, settings: InputSettings) -> None:
        super().__init__()
        self.missing_headers: list[str] = []
        self.restored_macros: set[str] = set()  # by #pragma pop_macro, which pcpp ignores
        self.defaults: set[str] = set()  # the options that get a value if the build sets none
        self.condition_log: list[Options] = []
        self.auto_pragma_once_enabled = False
        self.rewrite_paths: list[tuple[str, str]] = []
        self._grid = grid
        self._main = os.path.abspath(grid.file)  # noqa: PTH100 (as pcpp spells it)
        self._stated = {*settings.undefined, *settings.defines, *_NEVER_DEFINED}
        self._open: list[Options] = []  # for each open #if, its options that are not stated
        self._options_of: dict[str, Options] = {}  # by macro: those that its definition hangs on
        self._lines: dict[tuple[str, int], tuple[Options, int, int]] = {}
        self._guards: set[str] = set()
        self._main_line = 1
        self._included_on: dict[str, int] = {}  # by header: the line of the main file
        self._expanded = 0
        for name, value in (_STANDARD | dict(settings.defines)).items():
            self.define(f"{name} {value}")
        # add_path would make pcpp rename the files under these folders.
        self.path += [*settings.include_dirs, str(Path(self._main).parent)]

    def tokens(self) -> list[Token]:
        self.temp_path.insert(0, str(Path(self._main).parent))
        try:
            expanded = list(self.parsegen(self._grid.text, self._main, self._main))
        except IndexError:  # pcpp reads past the end of a directive that lacks a part
            raise self._error("this directive is not complete", "correct the C source") from None
        return self._code(expanded)

    def rows_of(self, macro: str) -> list[Token]:
        """The tokens of a macro that holds rows. A list of X(a, b) becomes one of {a, b}."""
        found = self.macros[macro]
        body = "".join(one.value for one in found.value)
        called = re.match(r"\s*(\w+)\s*\(", body)
        if found.arglist or (called and called[1] not in self.macros):
            row = "GATEPROOF_ROW" if found.arglist or not called else called[1]
            self.define(f"{row}(...) {{__VA_ARGS__}},")
        call = self.tokenize(f"{macro}(GATEPROOF_ROW)" if found.arglist else macro)
        return self._code(self.expand_macros(call), macro)

    def options_behind(self, names: Iterable[str]) -> Options:
        """The options that decide these macros, or any macro that they use."""
        return frozenset().union(*(self._options_of.get(name, ()) for name in self._closure(names)))

    def _closure(self, names: Iterable[str]) -> set[str]:
        found, pending = set(), list(names)
        while pending:
            if (name := pending.pop()) not in found:
                found.add(name)
                if macro := self.macros.get(name):
                    used = {one.value for one in macro.value if one.type == self.t_ID}
                    pending += used - set(macro.arglist or ())
        return found

    def tokenize(self, text: str) -> list[Any]:
        return self._with_whole_numbers(super().tokenize(text))

    def _code(self, tokens: list[Any], inside: str | None = None) -> list[Token]:
        # ## may have left a number in pieces again.
        return [
            self._token(one, inside)
            for one in self._with_whole_numbers(tokens)
            if one.value.strip() and one.type not in self.t_WS
        ]

    def _token(self, token: Any, inside: str | None) -> Token:
        macros, offset = getattr(token, "expanded_from", []), getattr(token, "offset", None)
        if offset is not None and not self._grid.text.startswith(token.value, offset):
            offset = None  # # or ## made it
        is_own = token.source == self._main
        is_literal = offset is not None and set(macros) <= {inside}
        if offset is not None and (is_literal or inside):
            start = offset
        else:
            start = self._grid.offset_of(self._line_of(token.source, token.lineno))
        place = self._lines.get((token.source, token.lineno), (frozenset(), 0, 0))
        return Token(token.value, start, is_literal, is_own, macros, *place, offset)

    def _line_of(self, file: str, line: int) -> int:
        """In the main file."""
        return line if file == self._main else self._included_on.get(file, 1)

    def group_lines(self, text: str, source: str) -> Iterator[list[Any]]:
        # pcpp would end a // comment at a backslash, where C goes on.
        text = without_comments(re.sub("[\r\f\v\x1c-\x1e\x85\u2028\u2029]", " ", text), "//")
        # pcpp counts its offsets without the blanks at the ends of lines.
        starts = [0, *accumulate(len(line.rstrip()) + 1 for line in text.split("\n"))]
        code = without_comments(text).strip()
        self._guards |= _include_guards(code)
        self.defaults.update(_DEFAULT.findall(code))
        self._included_on[source] = self._main_line
        for line in map(self._with_whole_numbers, super().group_lines(text, source)):
            options = frozenset().union(*self._open)
            counts = len(self.condition_log), len(self.missing_headers)
            for token in line:
                earlier = self._lines.get((source, token.lineno), (options,))[0]
                self._lines[source, token.lineno] = options | earlier, *counts
                if source == self._main:
                    self._main_line = number = bisect_right(starts, token.lexpos)
                    token.offset = self._grid.offset_of(number) + token.lexpos - starts[number - 1]
            yield line

    def _with_whole_numbers(self, line: list[Any]) -> list[Any]:
        """pcpp cuts 0.6 and 0b10 into pieces."""
        whole = line[:1]
        for token in line[1:]:
            if _NUMBER.fullmatch(whole[-1].value + token.value) and token.value:
                whole[-1] = copy(whole[-1])
                whole[-1].value += token.value
                whole[-1].type = self.t_INTEGER
            else:
                whole.append(token)
        return whole

    def _unstated(self, names: Iterable[str]) -> Options:
        reached = self._closure(names)
        unknown = reached - self.macros.keys() - self._stated - self._guards
        return frozenset(unknown) | self.options_behind(reached)

    def _hang_on(self, options: Options) -> None:
        if options and self._open:
            self._open[-1] |= options
            self.condition_log.append(options)

    def evalexpr(self, tokens: list[Any]) -> tuple[bool, None]:
        """pcpp's own arithmetic is not that of C: it fails on 0b1, and gets 7 % -3 wrong."""
        self._hang_on(self._unstated(one.value for one in tokens if one.type == self.t_ID))
        condition = re.sub(
            r"\bdefined\b\s*(?:\(\s*(\w+)\s*\)|(\w+))",
            lambda found: f" {int((found[1] or found[2]) in self.macros)} ",
            "".join(one.value for one in tokens),
        )
        expanded = self._code(self.expand_macros(self.tokenize(condition)))
        # UINT16_C may stand in a condition, but its cast may not.
        texts = " ".join(token.text for token in expanded).replace("( uint16_t )", "").split(" ")
        try:
            return is_true(texts), None
        except NotConstant as problem:
            self.on_error(tokens[0].source, tokens[0].lineno, str(problem))
        return False, None

    def on_unknown_macro_in_defined_expr(self, token: Any) -> bool:
        self._hang_on(self._unstated([token.value]))
        return False

    def on_directive_handle(self, directive: Any, tokens: list[Any], *_: Any) -> bool:
        """pcpp calls this in the branches that it skips, too."""
        name, word = directive.value, tokens[0].value if tokens else ""
        if name in _NEED_A_NAME and not word:
            raise self._error(f"#{name} is followed by nothing", "correct the C source")
        if name in _NOT_SUPPORTED:
            raise self._error(f"#{name} is not supported", "use #elif defined, or #include")
        if name in ("if", "ifdef", "ifndef"):
            self._open.append(frozenset())
            if name != "if":
                self._hang_on(self._options_of.get(word, frozenset()))
        elif name == "endif":
            del self._open[-1:]
        elif name in ("define", "undef"):
            self._make_optional([word])
        elif name == "include" and any(self._open):
            header = "".join(one.value for one in tokens).strip('<">')
            self._make_optional(self._macros_set_by(header, self.temp_path[0], set()))
        elif name == "pragma" and word == "pop_macro":
            self.restored_macros |= {one.value.strip('"') for one in tokens[1:]}
        elif name == "pragma" and not word:
            raise pcpp.OutputDirective(pcpp.Action.IgnoreAndRemove)
        return True

    def _make_optional(self, macros: Iterable[str]) -> None:
        for name in macros:
            self._options_of[name] = self._options_of.get(name, frozenset()).union(*self._open)

    def _macros_set_by(self, header: str, folder: str, seen: set[str]) -> Iterator[str]:
        """A header that is skipped would set these, in a build with other options."""
        for place in (folder, *self.path):
            name = os.path.normpath(Path(place, header.replace("\\", "/")))
            if name not in seen and os.path.isfile(name):  # noqa: PTH113 (it never raises)
                seen.add(name)
                code = without_comments(self.on_file_open(False, name).read())
                yield from set(re.findall(r"#\s*(?:define|undef)\s+(\w+)", code)) - (
                    _include_guards(code.strip())
                )
                for inner in re.findall(r'#\s*include\s*["<]([^">\n]+)', code):
                    yield from self._macros_set_by(inner, str(Path(name).parent), seen)

    def undef(self, tokens: list[Any]) -> None:
        self._stated.add(tokens[0].value)
        super().undef(tokens)

    def on_directive_unknown(self, directive: Any, tokens: list[Any], *_: Any) -> bool:
        text = "".join(one.value for one in tokens)
        if directive.value == "error" and not any(self._open):
            cause = f"the file stops the compiler with #error {text}"
            raise self._error(cause, "set the options that it asks for, with defines under [input]")
        return True

    def on_error(self, file: str, line: int, message: str) -> None:
        if not any(self._open):
            cause, at = f"the preprocessor stops here: {message[:200]}", self._line_of(file, line)
            raise GateproofError(cause, "correct the C source", self._grid.file, at)

    def on_include_not_found(
        self, is_malformed: bool, is_system: bool, folder: str, name: str
    ) -> None:
        self.missing_headers += [] if re.fullmatch(r"std\w+\.h|math\.h|string\.h", name) else [name]
        raise pcpp.OutputDirective(pcpp.Action.IgnoreAndRemove)

    def on_file_open(self, is_system: bool, name: str) -> io.StringIO:
        path = Path(name.replace("\\", "/"))
        if not path.is_file():
            raise FileNotFoundError(name)
        if path.stat().st_size > MAX_BYTES or self.include_depth > _DEEPEST_INCLUDE:
            cause = f"{path.name} is over {MAX_BYTES >> 20} MiB, or includes itself without end"
            raise self._error(cause, "give the table in a file of its own")
        return io.StringIO(decode(path.read_bytes()).removeprefix("\ufeff"), newline=None)

    def expand_macros(self, tokens: list[Any], expanding_from: Sequence[str] = ()) -> list[Any]:
        self._expanded += len(tokens) + 5 if expanding_from else 0
        if self._expanded > _MOST_TOKENS:
            cause = f"the macros expand to over {_MOST_TOKENS:,} tokens, which is the limit"
            raise self._error(cause, "give the table in a file of its own")
        expanded: list[Any] = super().expand_macros(tokens, list(expanding_from))
        return expanded

    def _error(self, cause: str, remedy: str) -> GateproofError:
        return GateproofError(cause, remedy, self._grid.file, self._main_line)


def without_comments(text: str, kind: str = "/") -> str:
    """With blanks in their place, so that every offset stays."""

    def blanked(found: re.Match[str]) -> str:
        return re.sub(r"\S", " ", found[0]) if found[0].startswith(kind) else found[0]

    return COMMENT.sub(blanked, text)


def _include_guards(code: str) -> set[str]:
    """#ifndef X and #define X may as well give a build option its default."""
    return {
        found[1]
        for found in _INCLUDE_GUARD.finditer(code)
        if _NAMED_LIKE_A_GUARD.search(found[1]) or (not found.start() and _is_one_block(code))
    }


def _is_one_block(code: str) -> bool:
    depth = 0
    for found in re.finditer(r"#\s*(if|el|endif)", code):
        depth += {"if": 1, "el": 0, "endif": -1}[found[1]]
        if depth == 0 or (depth == 1 and found[1] == "el"):
            return found.end() == len(code)
    return False
