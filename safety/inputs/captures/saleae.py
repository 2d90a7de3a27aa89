"""Saleae Logic 2's binary export: one channel to a file."""

import re
import struct
from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import PurePath

import numpy as np

from ...core.edges import Array, Block, Capture, Channel, Signal, Times
from ...core.errors import GateproofError
from ...spec.input_settings import InputSettings
from .. import timebase
from ..files import size_limits
from ..files.file_format import FileFormat
from ..files.source import Source
from ..rows import first_fall

_DIGITAL = struct.Struct("<16xIddQ")  # the first level, begin, end, count of edges
_ANALOG = struct.Struct("<16xdQQQ")  # begin, rate, downsampling, count of samples


class SaleaeCapture(Capture):
    def __init__(self, source: Source) -> None:
        super().__init__(source.name, "Saleae binary export")
        self._source = source
        self._head = source.head(_ANALOG.size)
        if len(self._head) < _DIGITAL.size:
            raise self._damaged()
        version, kind = struct.unpack_from("<8xii", self._head)
        if version != 0 or kind not in (0, 1):
            cause = (
                f"this Saleae file has version {version} and type {kind}; only version 0 is read"
            )
            raise GateproofError(cause, "in Logic, export the raw data as CSV", self.name)
        stem = PurePath(source.name).name.partition(".")[0] or "channel"
        number = re.fullmatch(r"(?:digital|analog)_(\d+)", stem)
        names = (stem, f"Channel {number[1]}") if number else (stem,)
        self.signals = [Signal(names, "analog", "V") if kind else Signal(names)]
        if kind:
            if len(self._head) < _ANALOG.size or not all(_ANALOG.unpack(self._head)[1:3]):
                raise self._damaged()
            _, rate, downsampling, _ = _ANALOG.unpack(self._head)
            self.sample_period = timebase.SECOND * Fraction(downsampling, rate)

    def _damaged(self) -> GateproofError:
        cause = "the file's size or header is wrong, so it is damaged or cut short"
        return GateproofError(cause, "export it again", self.name)

    def _numbers(self, start: int, dtype: str, count: int) -> Iterator[tuple[Times, Array]]:
        size, done = np.dtype(dtype).itemsize, 0
        for chunk in self._source.chunks(size * size_limits.BLOCK_ROWS, start):
            if len(chunk) % size:
                raise self._damaged()
            numbers = np.frombuffer(chunk, dtype)
            yield np.arange(done, done + len(numbers)), numbers
            done += len(numbers)
        if done != count:
            raise self._damaged()

    def blocks(self, channels: Sequence[Channel]) -> Iterator[Block]:
        try:
            for times, values in self._samples() if self.sample_period else self._edges():
                yield Block(times, [values] * len(channels), times)
        except timebase.OutOfRange:
            raise size_limits.too_late(self.name) from None

    def _samples(self) -> Iterator[tuple[Times, Array]]:
        begin, rate, downsampling, count = _ANALOG.unpack(self._head)
        origin = int(timebase.from_floats(np.array([begin]), timebase.SECOND)[0])
        period = timebase.SECOND * Fraction(downsampling, rate)
        for indices, volts in self._numbers(_ANALOG.size, "<f4", count):
            yield timebase.from_counts(indices, period, origin), volts

    def _edges(self) -> Iterator[tuple[Times, Array]]:
        level, begin, end, count = _DIGITAL.unpack_from(self._head)
        if level > 1:
            raise self._damaged()
        ends = timebase.from_floats(np.array([begin, end]), timebase.SECOND)
        yield ends[:1], np.array([level], np.uint8)
        last = int(ends[0])
        for indices, seconds in self._numbers(_DIGITAL.size, "<f8", count):
            times = timebase.from_floats(seconds, timebase.SECOND)
            if first_fall(times, last) is not None:
                raise timebase.backwards(self.name, None)
            last = int(times[-1])
            yield times, ((indices + level + 1) & 1).astype(np.uint8)
        yield np.maximum(ends[1:], last), np.array([(level + count) & 1], np.uint8)


def _refuse_session(source: Source, _: InputSettings) -> Capture:
    remedy = "open it in Logic, choose File > Export Raw Data, and check the CSV that it writes"
    raise GateproofError(
        "this is Saleae's own session format, which is private", remedy, source.name
    )


SALEAE = FileFormat(open=lambda source, _: SaleaeCapture(source), head=rb"<SALEAE>")
LOGIC_1_SESSION = FileFormat(open=_refuse_session, head=rb"\x7f.{0,54}Data save")
LOGIC_2_SESSION = FileFormat(open=_refuse_session, member="meta.json")
