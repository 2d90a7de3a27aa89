"""From any capture's rows to what the engines need: levels only, at times that only rise."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from typing import TypeVar

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from ..core.edges import AnalogLevels, Block, Capture, Channel, Levels
from ..core.errors import GateproofError, counted
from ..core.omission import Omission, OmissionKind
from ..core.units import format_duration, format_instant, nearest
from ..spec.input_settings import InputSettings
from .analog import digitise
from .analog.digitise import Hysteresis, zones
from .edge_filters import GlitchFilter, SameStamps
from .rows import changes, only, read_ahead
from .sample_spacing import Spacing

T = TypeVar("T")

_NO_LEVEL_YET = 255


class ReadAgain(Exception):
    """Later rows showed that the earlier ones were read on a wrong assumption."""


def until_settled(read: Callable[[], T]) -> T:
    """Call `read`, which goes through an EdgeStream, until no assumption is overturned."""
    while True:
        with suppress(ReadAgain):
            return read()


class Tap(Struct, frozen=True):
    """Further channels, whose rows are handed over as they are, ahead of the edges."""

    channels: Sequence[Channel]
    receive: Callable[[Block], None]


class EdgeStream:
    """`resolution` is valid from the first block on, and the other figures after the last."""

    def __init__(
        self,
        capture: Capture,
        channels: Sequence[Channel],
        gates: Collection[Channel],
        settings: InputSettings,
        lenient: bool = False,
    ) -> None:
        self.capture = capture
        self.channels = channels
        self.readings = digitise.given_readings(capture, channels, settings)
        self.start = self.end = self.resolution = 0
        self.tap: Tap | None = None
        self.on_same_stamp: Callable[[Block], None] | None = None  # is given the replaced rows
        self._gates = gates
        self._settings = settings
        self._lenient = lenient  # read an unclear analog signal somehow, since no verdict follows
        self._spacing_is_final = False
        self._surveyed = False

    def blocks(self) -> Iterator[Block]:
        # Once glibc has freed a piece this large, it keeps freed arrays for the next block,
        # and no longer fetches fresh pages from the system for each of them.
        np.empty(30 << 20, np.uint8)
        self._hysteresis = Hysteresis(list(self.readings))
        self._same_stamps = SameStamps(self.on_same_stamp)
        self._glitches = GlitchFilter(self._settings.glitch_filter, len(self.channels))
        blocks = self._changing_rows()
        if self.readings:
            blocks = self._hysteresis.apply(blocks)
        blocks = self._same_stamps.apply(blocks)
        if self._settings.glitch_filter:
            blocks = self._glitches.apply(blocks)
        for block in blocks:
            yield block
        if block.times[-1] < self.end:
            last = block.rows(slice(-1, None))
            yield Block(np.array([self.end]), last.values, np.array([self._end_place]))

    def _rows(self) -> Iterator[Block]:
        channels = list(dict.fromkeys([*self.channels, *(self.tap.channels if self.tap else ())]))
        for block in read_ahead(self.capture.blocks(channels)):
            if len(block.times):
                by_channel = dict(zip(channels, block.values, strict=True))
                if self.tap:
                    tapped = [by_channel[channel] for channel in self.tap.channels]
                    self.tap.receive(replace(block, values=tapped))
                yield replace(block, values=[by_channel[channel] for channel in self.channels])

    def _changing_rows(self) -> Iterator[Block]:
        spacing = self._spacing = Spacing()
        before = [_NO_LEVEL_YET] * len(self.channels)
        is_first = True
        for block in self._rows():
            block = replace(block, values=self._zones(block))
            gate_changed, changed = np.zeros((2, len(block.times)), bool)
            for channel, values, level in zip(self.channels, block.values, before, strict=True):
                flags = gate_changed if channel in self._gates else changed
                flags |= changes(values, level)
            changed |= gate_changed
            changed[0] |= is_first
            changed[-1] |= self.tap is not None  # so that its rows never pile up
            before = [int(values[-1]) for values in block.values]
            if self.capture.tabular:
                spacing.add(block.times, gate_changed)
            if is_first:
                self.start, is_first = int(block.times[0]), False
                if not self._spacing_is_final:
                    self.resolution = self._resolution(spacing)
            self.end, self._end_place = int(block.times[-1]), int(block.places[-1])
            if changed.any():
                yield only(block, changed)
        if is_first:
            raise GateproofError("the file has no data rows", "export it again", self.capture.name)
        if self.resolution != self._resolution(spacing):
            self.resolution, self._spacing_is_final = self._resolution(spacing), True
            raise ReadAgain

    def _resolution(self, spacing: Spacing) -> int:
        if self._settings.resolution is not None:
            return self._settings.resolution
        stated = nearest(self.capture.sample_period) if self.capture.sample_period else 0
        # A scope may state the rate of its converter, and export only every tenth sample.
        return spacing.step if spacing.step > 1.5 * stated else stated

    def _zones(self, block: Block) -> list[Levels]:
        found = []
        for column, values in enumerate(block.values):
            if column in self.readings:
                found.append(zones(values, self.readings[column]))
            elif (levels := digitise.as_levels(values)) is not None:
                found.append(levels)
            else:
                self._survey()
        return found

    def _survey(self) -> None:
        if self._surveyed:
            raise GateproofError(
                "the file changed while it was read", "try again", self.capture.name
            )
        self._surveyed = True
        self.readings = digitise.surveyed_readings(self.capture, self.channels, self._settings)
        if not self._lenient:
            for column, reading in self.readings.items():
                digitise.refuse_doubtful(self.capture, self.channels[column], reading)
        raise ReadAgain

    def _name(self, column: int) -> str:
        return self.capture.signals[self.channels[column].signal].name

    @property
    def thresholds(self) -> dict[str, AnalogLevels]:
        return {
            self._name(column): AnalogLevels(
                low_v=reading.thresholds.low, high_v=reading.thresholds.high, origin=reading.origin
            )
            for column, reading in sorted(self.readings.items())
        }

    @property
    def glitches_removed(self) -> int:
        return self._glitches.removed

    @property
    def longest_glitch(self) -> int:
        return self._glitches.longest_removed

    def omissions(self) -> Iterator[Omission]:
        yield from self.capture.omissions
        for column, count in self._hysteresis.runts.items():
            if count:
                name = self._name(column)
                message = (
                    f"{name} rose past the middle of its swing {counted(count, 'time')} without "
                    "reaching its high level, and that was not taken for an edge"
                )
                remedy = (
                    "give thresholds near those of its switch under [input]: thresholds = "
                    f'{{ "{name}" = [LOW, HIGH] }}'
                )
                yield Omission(OmissionKind.UNCERTAIN_LEVEL, name, message, remedy)
        if self._settings.resolution != 0 and (hole := self._spacing.hole):
            message = (
                f"the table has a row every {format_duration(self._spacing.step)}, but none for "
                f"{format_duration(hole[1])} after {format_instant(hole[0])}"
            )
            remedy = (
                "export it again with every sample; if no gate changed there, add --set "
                "resolution=0ns"
            )
            yield Omission(OmissionKind.UNREAD_DATA, "samples", message, remedy)

    def notes(self) -> Iterator[str]:
        yield from self.capture.notes
        if lost := self._same_stamps.lost_pulses:
            yield f"{counted(lost, 'pulse')} began and ended at one time stamp: not checked"
        if width := self._settings.glitch_filter:
            yield (
                f"the glitch filter removed {counted(self.glitches_removed, 'pulse')} "
                f"shorter than {format_duration(width)}"
            )
