"""A log as a capture: its records are copied to a temporary table, which is read as any other."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from ...core.edges import Block, Channel
from ...core.errors import GateproofError, counted, quoted
from ...core.omission import Omission, OmissionKind
from ...spec.input_settings import InputSettings
from ..captures.delimited.csv_capture import CsvCapture
from ..files.source import Source
from ..files.text import Text, decode
from ..tables.grid_formats import structured_form
from .records import RecordForm, keyed_form

_BLOCK_BYTES = 1 << 18
_COLOUR = re.compile(r"\x1b\[[\d;]*[A-Za-z]")


def _lines(data: bytes) -> list[str]:
    text = decode(data).replace("\t", " ").replace("\0", "")
    return (_COLOUR.sub("", text) if "\x1b" in text else text).split("\n")[:-1]


def open_log(source: Source, text: Text, settings: InputSettings) -> "LogCapture | None":
    start = b"" if text.sheet else next(text.blocks(_BLOCK_BYTES, report=False), b"")
    if not start or not (settings.line_pattern or b"=" in start or b'":' in start):
        return None
    sample = _lines(start)
    form = structured_form(decode(start[: 1 << 14]))
    is_json_lines = len(re.findall(rb'(?m)^\{\s*".*\}\s*$', start[: 1 << 14])) > 1
    if form and not (form == "JSON" and is_json_lines):
        return None
    if settings.line_pattern:
        return LogCapture(source, text, RecordForm(settings.line_pattern, sample), settings)
    keyed = keyed_form(sample, settings)
    return LogCapture(source, text, keyed, settings) if keyed else None


class LogCapture(CsvCapture):
    def __init__(
        self, source: Source, text: Text, form: RecordForm, settings: InputSettings
    ) -> None:
        self._form = form
        self._passed_over = self._torn = self._records = 0
        self._first_torn = 0, ""
        self._numbers = source.temporary("lines")  # of each record's line in the log
        path = source.temporary("records.csv")
        with path.open("w", encoding="utf-8") as table, self._numbers.open("wb") as numbers:
            table.write("\t".join(form.titles) + "\n")
            line = 1
            for data in text.blocks(_BLOCK_BYTES):
                rows, kept = self._picked(lines := _lines(data), line)
                table.write("".join(rows))
                np.array(kept, np.int64).tofile(numbers)
                line, self._records = line + len(lines), self._records + len(rows)
        if not self._records:
            remedy = "try the expression on one line of the log; it is Python's syntax"
            raise GateproofError("line_pattern matches no line", remedy, source.name)
        copy = Source(str(path), source.cleanup, source.progress)
        copy.name = source.name
        with self._with_own_lines():
            super().__init__(Text(copy), settings)
        self.layout, self.header_line = form.layout, self.lines([1])[0]
        self.note(
            f"{counted(self._records, 'record')} read; "
            f"{counted(self._passed_over, 'other line')} passed over"
        )
        if self._torn:
            line, content = self._first_torn
            message = (
                f"{counted(self._torn, 'line')} may hold or report a torn, lost or different "
                f"record, and could not be read; the first is {quoted(content.strip())}"
            )
            remedy = "log into memory and print afterwards, with the same keys in every record"
            self.omissions.append(
                Omission(OmissionKind.UNREAD_DATA, "records", message, remedy, line=line)
            )

    def _picked(self, lines: list[str], first: int) -> tuple[list[str], list[int]]:
        form, rows, kept = self._form, [], []
        matches = list(map(form.pattern.search, lines))
        anchors = len(form.anchor.findall("\n".join(lines))) if form.anchor else 0
        is_plain = form.pattern.groups == len(form.groups)
        # Two records in one line: the first has lost its end.
        has_doubles = anchors > len(lines) - matches.count(None)
        for number, (line, found) in enumerate(zip(lines, matches, strict=True), first):
            cells: Sequence[str] | None
            if found:
                cells = found.groups("") if is_plain else [found[g] or "" for g in form.groups]
                if has_doubles and form.anchor and len(form.anchor.findall(line)) > 1:
                    self._tear(number, line)
                    continue
            elif not (cells := form.cells_of(line)):
                if form.is_torn(line):
                    self._tear(number, line)
                else:
                    self._passed_over += bool(line.strip())
                continue
            rows.append("\t".join(cells) + "\n")
            kept.append(number)
        return rows, kept

    def _tear(self, number: int, line: str) -> None:
        self._first_torn = self._first_torn if self._torn else (number, line)
        self._torn += 1

    def lines(self, places: Sequence[int]) -> Sequence[int | None]:
        numbers = np.memmap(self._numbers, np.int64, "r")
        return [int(numbers[min(max(place - 2, 0), len(numbers) - 1)]) for place in places]

    @contextmanager
    def _with_own_lines(self) -> Iterator[None]:
        try:
            yield
        except GateproofError as error:
            line = self.lines([error.line])[0] if error.line else None
            raise GateproofError(error.cause, error.remedy, error.file, line) from None

    def blocks(self, channels: Sequence[Channel]) -> Iterator[Block]:
        with self._with_own_lines():
            yield from super().blocks(channels)
