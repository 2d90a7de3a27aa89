"""What a column's title says: a name, perhaps a unit, and whether it is the time."""

import re
from collections.abc import Sequence
from functools import lru_cache

from ....core.errors import GateproofError, listed, quoted, suggestion
from ....core.units import time_unit

_TIME_WORDS = (
    "t|tout|time ?stamps?|times?|zeit|zeitstempel|temps|tiempo|tempo|tijd|tid|aika|czas|čas|zaman"
    "|время|时间|時間|시간|x-axis|x axis|date ?/?time"
)
_TIME_NAME = re.compile(
    rf"\$?(?:(?:sim|simulation|real|elapsed|abs|absolute|rel|relative|unix|epoch|sample) ?)?"
    rf"(?:{_TIME_WORDS})(?: unit)?"
)
_COUNT_NAME = re.compile(r"samples?(?: (?:no\.?|number|index))?|index|sequence|ticks?|cycles?")
# A column of these has a unit of time too, but is not the time.
_DURATION_NAME = re.compile(r"dur|dwell|dauer|delta|^dt$|period|width|length|dead|delay|gap|step")
_BRACKETED = re.compile(r"(.*?)[\s_]*[\[({<\uff08]\s*(?:in )?([^\[\](){}<>]*?)\s*[\])}>\uff09]")
_SUFFIXED = re.compile(r"(?:in |(.*?)(?:\s*[/:,]\s*|[\s_]in[\s_]|[\s_.]+))([^\s_/:,.]+)")
_VOLTS = {"v": 1.0, "volt": 1.0, "volts": 1.0, "v dc": 1.0, "mv": 1e-3, "kv": 1e3}
_LONGEST_WITH_UNIT = 200


def volts_in(unit: str) -> float | None:
    return _VOLTS.get(unit.lower())


def bare_unit(cell: str) -> str:
    return cell.strip("[]() ")


def split_volts(title: str) -> tuple[str, str]:
    """ "CH1 (mV)" is CH1 in mV. T1_V stays whole, since V may be a phase."""
    if len(title) <= _LONGEST_WITH_UNIT:
        found = _BRACKETED.fullmatch(title) or re.fullmatch(r"(.+?)(?: in | ?/ ?)(\w+)", title)
        if found and len(found[1]) > 1 and volts_in(found[2]):
            return found[1], found[2]
    return title, "V" if title.lower().startswith("v(") else ""


@lru_cache(maxsize=4096)
def split_time(title: str) -> tuple[str, str]:
    """The name in lower case, and what stands where a unit would."""
    if len(title) > _LONGEST_WITH_UNIT:
        return title, ""
    name, unit = title, ""
    if found := _BRACKETED.fullmatch(title):
        name, unit = found.groups()
    elif len(title) > 1 and time_unit(title):
        name, unit = "", title
    elif (found := _SUFFIXED.fullmatch(title)) and time_unit(found[2]):
        name, unit = found[1] or "", found[2]
    elif found := re.fullmatch(r"(time)([pnuµm]s)", title, re.IGNORECASE):
        name, unit = found.groups()
    return name.lower().replace("_", " ").strip(), unit


def is_time_title(title: str, first: bool = False) -> bool:
    name, unit = split_time(title)
    if name == "t" and unit.isdigit():  # T[1] is a gate
        return False
    if _TIME_NAME.fullmatch(name):
        return True
    has_unit = time_unit(unit) is not None
    if name in ("", "x"):
        return first and has_unit
    return first and has_unit and title[-1] in ")]" and not _DURATION_NAME.search(name)


def is_count_title(title: str) -> bool:
    return bool(_COUNT_NAME.fullmatch(split_time(title)[0]))


def time_columns(titles: Sequence[str]) -> list[int]:
    return [i for i, title in enumerate(titles) if is_time_title(title, first=i == 0)]


def chosen_column(titles: Sequence[str], wanted: str, file: str, line: int | None) -> int:
    for key in (str, str.lower, lambda title: split_time(title)[0]):
        found = [i for i, title in enumerate(titles) if title and key(title) == key(wanted)]
        if found:
            return found[0]
    remedy = suggestion(wanted, filter(None, titles))
    raise GateproofError(f"time_column: there is no column {quoted(wanted)}", remedy, file, line)


def several_times(titles: Sequence[str], file: str, line: int | None) -> GateproofError:
    cause = f"{listed([quoted(title) for title in titles], most=4)} could each be the time"
    return GateproofError(cause, "choose one with --set time_column=NAME", file, line)


def no_time(titles: Sequence[str], file: str, line: int | None) -> GateproofError:
    cause = f"no column is named like a time; there are {listed([t for t in titles if t], most=6)}"
    remedy = (
        "name it with --set time_column=NAME or, if each row is one sample, "
        "give their period, as in --set sample_period=10ns; for a list of words, --set columns=word"
    )
    return GateproofError(cause, remedy, file, line)
