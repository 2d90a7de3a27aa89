"""Telling the kinds of table apart, from their titles and their first row."""

import re
from collections.abc import Sequence

from ...spec.input_settings import InputSettings
from ..captures.delimited.titles import split_time, time_columns

STEPS, ANGLES, VECTORS = "step table", "angle table", "vector table"
WORDS = "word list"
UNTIMED = (VECTORS, WORDS)

_DURATION = re.compile(r"(?:duration|dur|dwell|dwell time|dauer|dt)(?: (?:in )?(\w+))?")
TICKS = re.compile(r"(?:timer )?(?:ticks?|counts?|clocks?|clks?|cycles?)", re.IGNORECASE)
_UNIT = r"[\s_]*[\[(/]?\s*(deg|degrees?|°|rad|radians?)?\s*[\])]?[\s_]*"
ANGLE = re.compile(rf"(?:a|alpha|α|theta|θ|angle)s?{_UNIT}(\d+){_UNIT}", re.IGNORECASE)
VECTOR = re.compile(r"[PON0+-]{3}", re.IGNORECASE)
_MODULATION = re.compile(r"m|ma|mi|m a|mod|modulation.*", re.IGNORECASE)


def duration_unit(title: str) -> str | None:
    """What a duration column's title gives as its unit; None for any other column."""
    name, unit = split_time(title)
    found = _DURATION.fullmatch(name)
    if found is None or (name == "dt" and not unit):  # that could be a signal
        return None
    return found[1] or unit


def is_word_title(title: str) -> bool:
    return bool(
        re.fullmatch(
            r"(?i)(?:gate[ _]?)?(?:word|gate|state|switche|mask)s?(?:[ _-]?[a-cu-w\d])?", title
        )
    )


def is_modulation(title: str) -> bool:
    return bool(_MODULATION.fullmatch(split_time(title)[0]))


def is_vector(cell: str) -> bool:
    return bool(VECTOR.fullmatch(cell)) and cell != "000"


def is_nearly_vector(cell: str) -> bool:
    """Or a slip of the hand for one."""
    return is_vector(cell) or (len(cell) <= 4 and sum(letter in "PON" for letter in cell) >= 2)


def is_timed(titles: Sequence[str], settings: InputSettings) -> bool:
    named = settings.time_column and settings.time_column.lower() in map(str.lower, titles)
    return bool(named or time_columns(titles))


def kind_of(
    titles: Sequence[str],
    first_row: Sequence[str],
    settings: InputSettings,
    has_ticks: bool = False,
) -> str | None:
    if not titles or is_timed(titles, settings):
        return None
    if settings.duration_column in titles or any(
        duration_unit(title) is not None for title in titles
    ):
        return STEPS
    # A trace's rows are numbered in ticks too, but it has a sample period and not a clock.
    if (has_ticks or settings.clock) and any(TICKS.fullmatch(title) for title in titles):
        return STEPS
    angles = [found for title in titles if (found := ANGLE.fullmatch(title))]
    has_unit = any(found[1] or found[3] for found in angles)
    if angles and (has_unit or settings.angle_unit or any(map(is_modulation, titles))):
        return ANGLES
    return VECTORS if sum(map(is_vector, first_row)) >= 2 else None
