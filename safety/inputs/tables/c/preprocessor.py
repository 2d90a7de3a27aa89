"""C source as tokens, from pcpp. Each knows its place, and the build options that it hangs on."""

import io
import math
import os
import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from pathlib import Path
from typing import Any

import pcpp
from msgspec import Struct

from ....core.errors import GateproofError
from ....spec.input_settings import InputSettings
from ...files.text import decode
from ..grid import MAX_BYTES, Grid

_MOST_TOKENS = 3_000_000  # that macros may expand to
_DEEPEST_INCLUDE = 40
_NEVER_DEFINED = ("__cplusplus", "__ASSEMBLER__", "defined")
_STANDARD = {
    "true": "1",
    "false": "0",
    "NULL": "0",
    "M_PI": repr(math.pi),
    "UINT8_MAX": "255",
    "UINT16_MAX": "65535",
    **{f"{sign}INT{bits}_C(x)": "x" for sign in ("", "U") for bits in (8, 16, 32)},
}
_INCLUDE_GUARD = re.compile(
    r"#\s*(?:ifndef\s+|if\s*!\s*defined\W*)(\w+)\W*#\s*define\s+\1\b[ \t]*1?\s*\n"
    r"(?!\s*#\s*(?:endif|else|elif))"
)
_NEED_A_NAME = ("define", "undef", "ifdef", "ifndef", "if", "elif", "include")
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

    @property
    def end(self) -> int:
        return self.start + (len(self.text) if self.is_literal else 0)


class CPreprocessor(pcpp.Preprocessor):  # type: ignore[misc]
    def __init__(self, grid: Grid, settings: InputSettings) -> None:
        super().__init__()
        self.missing_headers: list[str] = []
        self.condition_log: list[Options] = []
        self.auto_pragma_once_enabled = False
        self.rewrite_paths: list[tuple[str, str]] = []
        self._grid = grid
        self._main = os.path.abspath(grid.file)  # noqa: PTH100 (as pcpp spells it)
        self._stated = {*settings.undefined, *settings.defines, *_NEVER_DEFINED}
        self._open: list[Options] = []  # for each open #if, its options that are not stated
        self._options_of: dict[str, Options] = {}  # by macro: those that its definition hangs on
        self._lines: dict[tuple[str, int], tuple[Options, int]] = {}
        self._guards: set[str] = set()
        self._main_line = 1
        self._expanded = 0
        for name, value in (_STANDARD | dict(settings.defines)).items():
            self.define(f"{name} {value}")
        for folder in settings.include_dirs:
            self.add_path(folder)

    def tokens(self) -> list[Token]:
        self.temp_path.insert(0, str(Path(self._main).parent))
        source = self._grid.text
        return [
            self._token(one)
            for one in self.parsegen(source, self._main, self._main)
            if self._is_code(one)
        ]

    def rows_of(self, macro: str) -> list[Token]:
        """The tokens of a macro that holds rows. A list of X(a, b) becomes one of {a, b}."""
        found = self.macros[macro]
        body = "".join(one.value for one in found.value)
        called = re.match(r"\s*(\w+)\s*\(", body)
        if found.arglist or (called and called[1] not in self.macros):
            row = "GATEPROOF_ROW" if found.arglist or not called else called[1]
            self.define(f"{row}(...) {{__VA_ARGS__}},")
        call = self.tokenize(f"{macro}(GATEPROOF_ROW)" if found.arglist else macro)
        return [self._token(one, macro) for one in self.expand_macros(call) if self._is_code(one)]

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

    def _is_code(self, token: Any) -> bool:
        return bool(token.value.strip()) and token.type not in (*self.t_WS, *self.t_COMMENT)

    def _token(self, token: Any, inside: str | None = None) -> Token:
        macros, offset = getattr(token, "expanded_from", []), getattr(token, "offset", None)
        is_own = token.source == self._main
        is_literal = offset is not None and set(macros) <= {inside}
        if not is_literal and (offset is None or not inside):
            offset = self._grid.offset_of(token.lineno if is_own else self._main_line)
        options, conditions = self._lines.get((token.source, token.lineno), (frozenset(), 0))
        return Token(token.value, offset or 0, is_literal, is_own, macros, options, conditions)

    def group_lines(self, text: str, source: str) -> Iterator[list[Any]]:
        text = re.sub("[\f\v\x1c-\x1e\x85\u2028\u2029]", " ", text)
        # pcpp counts its offsets without the blanks at the ends of lines.
        starts = [0, *accumulate(len(line.rstrip()) + 1 for line in text.split("\n"))]
        code = re.sub(r"(?s)/\*.*?\*/|//[^\n]*", "", text[:100_000])
        self._guards |= set(_INCLUDE_GUARD.findall(code))
        for line in map(self._with_whole_numbers, super().group_lines(text, source)):
            options = frozenset().union(*self._open)
            for token in line:
                earlier = self._lines.get((source, token.lineno), (options,))[0]
                self._lines[source, token.lineno] = options | earlier, len(self.condition_log)
                if source == self._main:
                    self._main_line = number = bisect_right(starts, token.lexpos)
                    token.offset = self._grid.offset_of(number) + token.lexpos - starts[number - 1]
            yield line

    def _with_whole_numbers(self, line: list[Any]) -> list[Any]:
        """pcpp cuts 0.6 and 0b10 into pieces."""
        whole = line[:1]
        for token in line[1:]:
            if _NUMBER.fullmatch(whole[-1].value + token.value) and token.value:
                whole[-1].value += token.value
                whole[-1].type = self.t_INTEGER
            else:
                whole.append(token)
        return whole

    def _unstated(self, names: Iterable[str]) -> Options:
        reached = self._closure(names)
        unknown = (
            {name for name in reached if name not in self.macros} - self._stated - self._guards
        )
        return frozenset(unknown - self._options_of.keys()) | self.options_behind(reached)

    def _hang_on(self, options: Options) -> None:
        if options and self._open:
            self._open[-1] |= options
            self.condition_log.append(options)

    def evalexpr(self, tokens: list[Any]) -> Any:
        self._hang_on(self._unstated(one.value for one in tokens if one.type == self.t_ID))
        return super().evalexpr(tokens)

    def on_directive_handle(self, directive: Any, tokens: list[Any], *_: Any) -> bool:
        name, word = directive.value, tokens[0].value if tokens else ""
        if name in _NEED_A_NAME and not word:
            raise self._error(f"#{name} is followed by nothing", "correct the C source")
        if name in ("if", "ifdef", "ifndef"):
            self._open.append(frozenset())
            if name != "if":
                is_set = word in self.macros
                self._hang_on(
                    self._options_of.get(word, frozenset()) if is_set else self._unstated([word])
                )
        elif name == "endif":
            del self._open[-1:]
        elif name in ("define", "undef"):
            earlier = self._options_of.get(word, frozenset())
            if self._open or name == "undef":
                self._options_of[word] = earlier.union(*self._open)
        elif name == "pragma" and word != "once":
            raise pcpp.OutputDirective(pcpp.Action.IgnoreAndRemove)
        return True

    def on_directive_unknown(self, directive: Any, tokens: list[Any], *_: Any) -> bool:
        if directive.value == "error" and not any(self._open):
            cause = (
                f"the file stops the compiler with #error {''.join(one.value for one in tokens)}"
            )
            raise self._error(cause, "set the options that it asks for, with defines under [input]")
        return True

    def on_error(self, file: str, line: int, message: str) -> None:
        if not any(self._open):
            raise self._error(
                f"the preprocessor stops here: {message[:200]}", "correct the C source"
            )

    def on_include_not_found(
        self, is_malformed: bool, is_system: bool, folder: str, name: str
    ) -> None:
        self.missing_headers += [] if re.fullmatch(r"std\w+\.h|math\.h|string\.h", name) else [name]
        raise pcpp.OutputDirective(pcpp.Action.IgnoreAndRemove)

    def on_file_open(self, is_system: bool, name: str) -> io.StringIO:
        path = Path(name)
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
