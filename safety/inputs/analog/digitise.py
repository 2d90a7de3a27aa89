"""From volts to levels, so that ringing and noise make no edges.

Samples first become zones, which are cheap to compare, so only the rows that change go further.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from msgspec.structs import replace

from ...core.edges import HIGH, LOW, UNKNOWN, Array, Block, Capture, Channel, Levels
from ...core.errors import GateproofError, quoted
from ...spec.input_settings import EVERY_SIGNAL, InputSettings
from ..mapping.lookup import find_channel
from ..rows import hold, joined
from .level_detection import LevelHistogram, Reading, as_volts, readings

_ASK = (
    'give its thresholds: --set thresholds=0.8V,2V, or thresholds = {"NAME" = [0.8, 2]} in [input]'
)


def as_levels(values: Array) -> Levels | None:
    """None unless every value is 0, 1 or unknown."""
    if values.dtype == np.uint8:
        return values
    levels: Levels = (values == 1).view(np.uint8)
    if (other := values != levels).any():
        if not np.isnan(values[other]).all():
            return None
        levels[other] = UNKNOWN
    return levels


def given_readings(
    capture: Capture, channels: Sequence[Channel], settings: InputSettings
) -> dict[int, Reading]:
    """By position in `channels`, for the signals whose thresholds the spec gives by name."""
    given = {}
    for name, thresholds in settings.thresholds.items():
        if name != EVERY_SIGNAL:
            try:
                channel = find_channel(capture, name)
            except GateproofError as error:
                raise GateproofError(f"thresholds: {error.cause}", error.remedy) from None
            if channel in channels:
                given[channels.index(channel)] = Reading(thresholds, "from the spec")
    return given


def surveyed_readings(
    capture: Capture, channels: Sequence[Channel], settings: InputSettings
) -> dict[int, Reading]:
    """Read the whole capture once, for the channels that hold more than 0 and 1."""
    given = given_readings(capture, channels, settings)
    surveys = {
        i: LevelHistogram() for i, c in enumerate(channels) if i not in given and c.bit is None
    }
    for block, dwell in _with_dwell(capture.blocks(channels)):
        for column, survey in surveys.items():
            survey.add(block.values[column], dwell, block.places)
    analog = {column: survey for column, survey in surveys.items() if survey.others}
    if common := settings.thresholds.get(EVERY_SIGNAL):
        return given | dict.fromkeys(analog, Reading(common, "from the spec"))
    found = dict(zip(analog, readings(list(analog.values())), strict=True))
    for column, survey in analog.items():
        declared = capture.signals[channels[column].signal].unit
        if survey.has_strays and survey.first_other and not declared:
            value, place = survey.first_other
            problem = f"holds {value:g} among its 0 and 1"
            found[column] = replace(found[column], problem=problem, place=place)
    return given | found


def refuse_doubtful(capture: Capture, channel: Channel, reading: Reading) -> None:
    signal = capture.signals[channel.signal]
    if reading.problem:
        line = None if reading.place is None else capture.lines([reading.place])[0]
        remedy = _ASK if reading.place is None else f"correct the value or, if it is analog, {_ASK}"
        raise GateproofError(f"{quoted(signal.name)} {reading.problem}", remedy, capture.name, line)


def _with_dwell(blocks: Iterable[Block]) -> Iterator[tuple[Block, Array]]:
    """With how long each row lasts. The last row counts as long as the one before it."""
    waiting, step = None, 1.0
    for block in filter(lambda block: len(block.times), blocks):
        if waiting is not None:
            dwell = np.maximum(np.diff(waiting.times, append=block.times[0]), 1.0)
            step = dwell[-1]
            yield waiting, dwell
        waiting = block
    if waiting is not None:
        dwell = np.maximum(np.diff(waiting.times), 1.0)
        yield waiting, np.append(dwell, dwell[-1] if len(dwell) else step)


# Between the thresholds. A level is a zone too.
_UNDER_MIDDLE, _OVER_MIDDLE, _BETWEEN, _NEARLY_HIGH = 3, 4, 5, 6
# Between given thresholds that are further apart, in volts, a switch may well conduct.
_WIDE_BAND = 4
# How many rows may wait for a signal to leave the band, before it counts as unchanged.
_MOST_WAITING = 1 << 20


def zones(values: Array, reading: Reading) -> Levels:
    """For each sample: its level, or on which side of the middle it is between the thresholds."""
    volts = as_volts(values)
    low, high = reading.thresholds.low, reading.thresholds.high
    if reading.constant is not None:
        found = np.full(len(volts), reading.constant, np.uint8)
    else:
        rank = (volts >= low).view(np.uint8) + (volts > high)
        order = [LOW, _BETWEEN, HIGH]
        if reading.centred:
            rank += volts > (low + high) / 2
            order = [LOW, _UNDER_MIDDLE, _OVER_MIDDLE, HIGH]
        elif high - low > _WIDE_BAND:
            rank += volts > (low + high) / 2
            order = [LOW, _BETWEEN, _NEARLY_HIGH, HIGH]
        found = np.array(order, np.uint8).take(rank)
    found[np.isnan(volts)] = UNKNOWN
    return found


class Hysteresis:
    """An edge needs the far threshold. If centred, it dates from its last middle crossing."""

    def __init__(self, columns: Sequence[int]) -> None:
        self._level = dict.fromkeys(columns, UNKNOWN)
        self._strayed = dict.fromkeys(columns, False)
        # Times that a signal rose past the middle, and came back without an edge.
        self.runts = dict.fromkeys(columns, 0)

    def apply(self, blocks: Iterable[Block]) -> Iterator[Block]:
        waiting = None
        for block in blocks:
            block = joined(waiting, block)
            decided = min(_decided_rows(block.values[column]) for column in self._level)
            decided = max(decided, len(block.times) - _MOST_WAITING)
            waiting = block.rows(slice(decided, None))
            if decided:
                yield self._settle(block, decided)
        if waiting is not None and len(waiting.times):
            yield self._settle(waiting, len(waiting.times))

    def _settle(self, block: Block, rows: int) -> Block:
        values = list(block.values)
        for column, before in self._level.items():
            zone = values[column]
            starts = np.r_[0, np.flatnonzero(zone[1:] != zone[:-1]) + 1]
            runs = zone[starts]
            early = runs.copy()
            early[:-1][(runs[:-1] == _OVER_MIDDLE) & (runs[1:] == HIGH)] = HIGH
            early[:-1][(runs[:-1] == _UNDER_MIDDLE) & (runs[1:] == LOW)] = LOW
            levels = hold(early, early <= UNKNOWN, before)
            done = int(np.searchsorted(starts, rows))
            self._count_runts(column, runs[:done], levels[:done])
            values[column] = np.repeat(levels, np.diff(starts, append=len(zone)))
            self._level[column] = int(values[column][rows - 1])
        return Block(block.times, values, block.places).rows(slice(rows))

    def _count_runts(self, column: int, runs: Levels, levels: Levels) -> None:
        strays = ((runs == _OVER_MIDDLE) | (runs == _NEARLY_HIGH)) & (levels == LOW)
        changes = levels != np.r_[self._level[column], levels[:-1]]
        events = np.flatnonzero(strays | changes | (runs <= UNKNOWN))
        strayed = np.r_[self._strayed[column], strays[events]]
        self.runts[column] += int(np.count_nonzero(strayed[:-1] & ~(strays | changes)[events]))
        self._strayed[column] = bool(strayed[-1])


def _decided_rows(zone: Levels) -> int:
    if zone[-1] not in (_UNDER_MIDDLE, _OVER_MIDDLE):
        return len(zone)
    earlier = np.flatnonzero(zone != zone[-1])
    return int(earlier[-1]) + 1 if len(earlier) else 0
