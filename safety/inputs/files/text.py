"""Text in any usual encoding and with any line end, as 8-bit blocks of whole lines."""

import codecs
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ...core.errors import GateproofError
from ...core.omission import Omission
from . import size_limits
from .source import Source

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


class Text:
    def __init__(self, source: Source, encoding: str | None = None) -> None:
        self.source = source
        self.name = source.name
        self.sheet: tuple[Path, str] | None = None  # the workbook and sheet that it was made from
        self.omissions: list[Omission] = []  # what the workbook holds, and this text does not
        self._transcoded_from = _wide_encoding(source.head(64)) or encoding

    def chunks(self, size: int, report: bool = True) -> Iterator[bytes]:
        """Cut anywhere, with every line end as one line feed."""
        returns = b""
        for index, chunk in enumerate(self._narrow(size, report)):
            chunk = returns + chunk if index else chunk.removeprefix(codecs.BOM_UTF8)
            returns = b""
            if b"\r" in chunk:
                kept = max(len(chunk.rstrip(b"\r")), len(chunk) - 2)
                chunk, returns = _with_line_feeds(chunk[:kept]), chunk[kept:]
            yield chunk
        if returns:
            yield b"\n"

    def blocks(self, size: int, report: bool = True) -> Iterator[bytes]:
        """Each ends with a line feed."""
        rest, offset = b"", 0
        for chunk in self.chunks(size, report):
            cut = chunk.rfind(b"\n") + 1
            block = b"".join((rest, memoryview(chunk)[:cut])) if cut else b""
            rest = chunk[cut:] if cut else rest + chunk
            if (start := _overlong_line(block)) is not None:
                raise size_limits.too_long(self.name, self.line_at(offset + start))
            offset += len(block)
            if len(rest) > size_limits.LINE_BYTES:
                raise size_limits.too_long(self.name, self.line_at(offset))
            if block:
                yield block
        # DOS programs end a file with Ctrl-Z.
        if rest := rest.removesuffix(b"\x1a"):
            yield rest + b"\n"

    def as_original(self, text: str) -> bytes:
        """In this file's encoding, and with its line ends."""
        head = self.source.head(1 << 20)
        mark = next((m for m in (*_MARKS, codecs.BOM_UTF8) if head.startswith(m)), b"")
        is_utf8 = "\ufffd" not in head.decode(errors="replace")[:-1]
        encoding = self._transcoded_from or ("utf-8" if is_utf8 else "cp1252")
        ending = re.search(r"\r*\n|\r", head.decode(encoding, errors="replace"))
        return mark + text.replace("\n", ending[0] if ending else "\n").encode(encoding, "replace")

    def line_at(self, offset: int) -> int:
        return self.lines_at([offset])[0]

    def lines_at(self, offsets: Sequence[int]) -> list[int]:
        waiting, found = sorted(set(offsets), reverse=True), {}
        line, start = 1, 0
        for chunk in self.chunks(1 << 18, report=False):
            feeds, done = np.frombuffer(chunk, np.uint8) == ord("\n"), 0
            while waiting and (cut := max(waiting[-1] - start, 0)) <= len(chunk):
                line += int(np.count_nonzero(feeds[done:cut]))
                found[waiting.pop()], done = line, cut
            if not waiting:
                break
            line, start = line + int(np.count_nonzero(feeds[done:])), start + len(chunk)
        return [found.get(offset, line) for offset in offsets]

    def _narrow(self, size: int, report: bool) -> Iterator[bytes]:
        chunks = self.source.chunks(max(size, 8), report=report)
        if self._transcoded_from is None:
            yield from chunks
            return
        try:
            for text in codecs.iterdecode(chunks, self._transcoded_from, errors="replace"):
                yield text.encode(errors="replace")
        except UnicodeError:
            cause = f"the file is not in the encoding {self._transcoded_from}"
            raise GateproofError(cause, "correct or remove `encoding`", self.name) from None


def decode(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def _with_line_feeds(data: bytes) -> bytes:
    fed = data.replace(b"\r\n", b"\n")
    if b"\r" in fed:  # lone returns, or the doubled ones of a file converted twice
        fed = fed.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return fed


def _overlong_line(block: bytes) -> int | None:
    start = 0
    while len(block) - start > size_limits.LINE_BYTES:
        end = block.rfind(b"\n", start, start + size_limits.LINE_BYTES + 1)
        if end < 0:
            return start
        start = end + 1
    return None


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4 and not min(even, odd):
        return "utf-16-be" if even else "utf-16-le"
    return None
