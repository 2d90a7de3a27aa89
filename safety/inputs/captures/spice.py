"""The raw files of LTspice and ngspice, binary or ASCII."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
from msgspec import Struct

from ...core.edges import Array, Block, Capture, Channel, Signal
from ...core.errors import GateproofError, quoted
from ...core.units import NEVER
from .. import timebase
from ..files import size_limits
from ..files.file_format import FileFormat
from ..files.source import Source
from ..rows import first_fall

_HEADER_BYTES = 1 << 20


class _Plot(Struct, frozen=True):
    fields: dict[str, str]
    variables: list[list[str]]  # number, name, kind
    points: int
    is_binary: bool
    start: int  # of its data

    @property
    def flags(self) -> list[str]:
        return self.fields.get("flags", "").lower().split()

    @property
    def is_transient(self) -> bool:
        return self.variables[0][1].lower() == "time" and "complex" not in self.flags


class SpiceCapture(Capture):
    def __init__(self, source: Source) -> None:
        super().__init__(source.name, "SPICE raw")
        self._source = source
        self._encoding = "utf-16-le" if b"\0" in source.head(4) else "latin-1"
        plots = list(self._plots())
        transients = [plot for plot in plots if plot.is_transient]
        if not transients:
            cause = (
                f"this is {quoted(plots[0].fields.get('plotname', ''))}, not a transient analysis"
            )
            raise GateproofError(cause, "simulate with .tran", self.name)
        plot = self._plot = transients[0]
        if len(transients) > 1 or "stepped" in plot.flags:
            cause = "the file holds several runs"
            raise GateproofError(cause, "simulate or export one run to each file", self.name)
        for _, name, kind, *_ in plot.variables[1:]:
            node = re.fullmatch(r"[vV]\((.*)\)", name)
            names = (name, node[1]) if node else (name,)
            self.signals.append(Signal(names, "analog", "A" if "current" in kind else "V"))

    def _damaged(self) -> GateproofError:
        remedy = "simulate again, and let the run finish"
        return GateproofError("the raw file is damaged or cut short", remedy, self.name)

    def _plots(self) -> Iterator[_Plot]:
        start: int | None = 0
        while start is not None:
            head = next(self._source.chunks(_HEADER_BYTES, start, report=False), b"")
            if not head and start:
                return
            plot = self._parse_header(head, start)
            yield plot
            if plot.is_binary:
                start = plot.start + plot.points * self._record(plot).itemsize
                if start > size_limits.UNPACKED_BYTES:
                    raise self._damaged()
            else:
                start = self._next_title(plot.start)

    def _next_title(self, start: int) -> int | None:
        title, rest = "Title:".encode(self._encoding), b""
        for chunk in self._source.chunks(_HEADER_BYTES, start, report=False):
            if (found := (rest + chunk).find(title)) >= 0:
                return start + found - len(rest)
            start, rest = start + len(chunk), chunk[-len(title) :]
        return None

    def _parse_header(self, head: bytes, start: int) -> _Plot:
        text = head.decode(self._encoding, errors="replace")
        found = re.search(r"\nVariables:[^\n]*\n((?:\s+\d[^\n]*\n)+)(Binary|Values):\r?\n", text)
        if not found:
            raise self._damaged()
        pairs = (line.partition(":") for line in text[: found.start()].splitlines())
        fields = {key.lower(): value.strip() for key, _, value in pairs}
        variables = [line.split() for line in found[1].strip().split("\n")]
        points = fields.get("no. points", "")
        if not re.fullmatch(r"[0-9]{1,15}", points) or any(len(v) < 3 for v in variables):
            raise self._damaged()
        size = len(text[: found.end()].encode(self._encoding, errors="replace"))
        return _Plot(fields, variables, int(points), found[2] == "Binary", start + size)

    def _record(self, plot: _Plot) -> "np.dtype[np.void]":
        is_ltspice = (
            self._encoding != "latin-1" or "ltspice" in plot.fields.get("command", "").lower()
        )
        first = "<c16" if "complex" in plot.flags else "<f8"
        is_single = is_ltspice and first == "<f8" and "double" not in plot.flags
        rest = "<f4" if is_single else first
        return np.dtype([("time", first), ("values", rest, (len(plot.variables) - 1,))])

    def blocks(self, channels: Sequence[Channel]) -> Iterator[Block]:
        plot, last, done = self._plot, NEVER, 0
        columns = [channel.signal for channel in channels]
        read = self._ascii if not plot.is_binary else self._by_point
        if plot.is_binary and "fastaccess" in plot.flags:
            read = self._by_variable
        try:
            offset = float(plot.fields.get("offset", 0))
            for seconds, values in read(columns):
                # LTspice keeps a flag in the sign of the time.
                times = timebase.from_floats(np.abs(seconds) + offset, timebase.SECOND)
                if first_fall(times, last) is not None:
                    raise timebase.backwards(self.name, None)
                last, done = int(times[-1]), done + len(times)
                yield Block(times, values, times)
        except ValueError:
            raise self._damaged() from None
        if done != plot.points:
            raise self._damaged()

    def _items(self, start: int, dtype: "np.dtype[np.generic]", rows: int) -> Iterator[Array]:
        left = self._plot.points
        for chunk in self._source.chunks(dtype.itemsize * rows, start):
            if count := min(left, len(chunk) // dtype.itemsize):
                yield np.frombuffer(chunk, dtype, count)
            if not (left := left - count):
                return

    def _by_point(self, columns: list[int]) -> Iterator[tuple[Array, list[Array]]]:
        record = self._record(self._plot)
        rows = size_limits.BLOCK_BYTES // record.itemsize + 1
        for points in self._items(self._plot.start, record, rows):
            yield points["time"], [points["values"][:, column] for column in columns]

    def _by_variable(self, columns: list[int]) -> Iterator[tuple[Array, list[Array]]]:
        plot, value = self._plot, self._record(self._plot)["values"].base
        starts = [plot.start + plot.points * (8 + column * value.itemsize) for column in columns]
        streams = [self._items(start, value, size_limits.BLOCK_ROWS) for start in starts]
        times = self._items(plot.start, np.dtype("<f8"), size_limits.BLOCK_ROWS)
        for seconds, *values in zip(times, *streams, strict=True):
            if any(len(column) != len(seconds) for column in values):
                raise self._damaged()
            yield seconds, values

    def _ascii(self, columns: list[int]) -> Iterator[tuple[Array, list[Array]]]:
        width, done, rest = len(self._plot.variables) + 1, 0, b""
        words: list[bytes] = []
        for chunk in self._source.chunks(size_limits.BLOCK_BYTES, self._plot.start):
            whole, _, rest = (rest + chunk.replace(b"\0", b"")).rpartition(b"\n")
            words += whole.split()
            if len(rest) > size_limits.LINE_BYTES:
                raise self._damaged()
            if count := min(len(words) // width, self._plot.points - done):
                points = np.array(words[: count * width], np.float64).reshape(count, width)
                if not np.array_equal(points[:, 0], np.arange(done, done + count)):
                    raise self._damaged()
                words, done = words[count * width :], done + count
                yield points[:, 1], [points[:, column + 2] for column in columns]
            if done == self._plot.points:
                return


# LTspice writes its header in UTF-16, so a zero byte may follow each letter.
_TITLE, _PLOTNAME = ("\0*".join(word).encode() for word in ("Title:", "\nPlotname:"))
SPICE = FileFormat(
    open=lambda source, _: SpiceCapture(source),
    head=b"(?:\xff\xfe)?\0*" + _TITLE + b".*" + _PLOTNAME,
)
