"""Deciding how each channel's numbers become levels."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from msgspec.structs import replace

from ...core.edges import UNKNOWN, Array, Block, Capture, Channel, Levels
from ...core.errors import GateproofError, quoted
from ...spec.input_settings import EVERY_SIGNAL, InputSettings
from ..mapping.lookup import find_channel
from .level_detection import LevelHistogram, Reading, readings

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
