"""The layouts that differ from a plain table. Each is known by its content alone."""

import re
from collections.abc import Callable
from pathlib import PurePath

from ....core.errors import GateproofError
from ....core.units import parse_si, time_unit
from ...timebase import SECOND
from .cells import is_value, numeral
from .head import Head
from .layout import Layout, number_in, plain_layout
from .titles import is_time_title


def recognise(head: Head) -> Layout:
    for describe in _LAYOUTS:
        if layout := describe(head):
            return layout
    layout = plain_layout(head)
    _read_preamble(head, layout)
    if layout.titles[0].lower() == "x-axis":
        layout.name, layout.ragged_ends = "Keysight", True
    elif head.entry("SegmentSize") or head.entry("Segments", layout.data_row):
        _lecroy(head, layout)
    elif simulator := _simulator(head, layout):
        layout.name, layout.time_unit = simulator, SECOND
    return layout


def _simulator(head: Head, layout: Layout) -> str | None:
    """These write no unit, and always mean seconds."""
    time, *names = layout.titles
    if time == "time" and names and all(re.fullmatch(r"[VvIi]\w?\(.+\)", name) for name in names):
        return "SPICE text"
    first = "".join(head.lines[layout.data_row : layout.data_row + 1])
    is_padded = re.match(r" +-?\d\.\d{9}E[-+]\d{2,3}  +-?\d\.\d{9}E", first)
    return "PSIM" if time == "Time" and is_padded else None


def _read_preamble(head: Head, layout: Layout) -> None:
    """The key and value rows of Tektronix and Siglent."""
    stop = layout.header_row or 0
    if (interval := number_in(head.entry("Sample Interval", stop))) and interval > 0:
        layout.sample_period = interval * SECOND
    layout.declared_rows = int(number_in(head.entry("Record Length", stop)) or 0) or None
    if not layout.units and (unit := head.entry("Horizontal Units", stop)):
        layout.units = [unit[0], *head.entry("Vertical Units", stop)[: len(layout.titles) - 1]]
    labels = head.entry("Labels", stop) or head.entry("Label", stop)
    if len(labels) < len(layout.titles) and "label" not in map(str.lower, labels):
        layout.labels = ["", *labels]


def _lecroy(head: Head, layout: Layout) -> None:
    segments = head.entry("Segments")
    if number_in(segments) not in (None, 1):
        cause = "the file holds several segments, with unrecorded time between them"
        raise GateproofError(cause, "save one segment to each file", head.file, 2)
    layout.name, layout.units = "LeCroy", ["s", "V"]
    layout.declared_rows = int(number_in(segments[2:]) or 0) or None
    if len(layout.titles) == 2:
        layout.labels = ["", layout.titles[1]]
        layout.titles[1] = PurePath(head.file).name.partition(".")[0] or layout.titles[1]


def _beside_its_settings(head: Head) -> Layout | None:
    """Tektronix TDS and TBS, and some Siglent: settings in columns 1 and 2, data from column 4."""
    rows = head.filled_rows()
    first = head.rows[rows[0]] if rows else []
    if len(first) < 5 or first[0].lower() != "record length" or not first[3]:
        return None
    layout = Layout("Tektronix TDS", rows[0], [""] * len(first), time_column=3, time_unit=SECOND)
    if numeral(first[3]) is None:
        if len(rows) < 2:
            return None
        layout.name, layout.header_row, layout.data_row = "Siglent", rows[0], rows[1] + 1
        layout.titles[3:], layout.units = first[3:], head.rows[rows[1]]
    else:
        # Saving all channels repeats the block, six columns apart.
        sources, units = head.entry("Source"), head.entry("Vertical Units")
        layout.units = [""] * len(first)
        for column in range(4, len(first), 6):
            if numeral(first[column - 1]) != numeral(first[3]):
                cause = "the channels in this file start at different times"
                raise GateproofError(cause, "save a file for each, and use --merge", head.file, 1)
            layout.titles[column] = (
                "".join(sources[column - 4 : column - 3]) or f"column {column + 1}"
            )
            layout.units[column] = "".join(units[column - 4 : column - 3])
        layout.titles[3] = "time"
    if (interval := number_in(head.entry("Sample Interval"))) and interval > 0:
        layout.sample_period = interval * SECOND
    layout.declared_rows = int(number_in(first[1:]) or 0) or None
    return layout


def _rigol(head: Head) -> Layout | None:
    rows = head.filled_rows()[:2]
    if len(rows) < 2:
        return None
    titles, units = (head.rows[row] for row in rows)
    if [title.lower() for title in titles[-2:]] != ["start", "increment"]:
        return None
    start, step = number_in(units[-2:]), number_in(units[-1:])
    if len(titles) < 4 or len(units) != len(titles) or start is None or not step or step < 0:
        cause = "this row should give the Start and the Increment of the time"
        raise GateproofError(cause, "export the capture again", head.file, rows[1] + 1)
    layout = Layout("Rigol", rows[1] + 1, titles[:-2], rows[0], units[:-2], time_column=0)
    layout.titles[0] = layout.titles[0] or "X"
    layout.numbered, layout.sample_period, layout.time_offset = True, step * SECOND, start * SECOND
    return layout


def _yokogawa(head: Head) -> Layout | None:
    names, steps = head.entry("TraceName", 60), head.entry("HResolution", 60)
    if not names or not steps:
        return None
    keyed = [i for i, row in enumerate(head.rows[:60]) if row and row[0][:1].isalpha()]
    after = next(
        (i for i in head.filled_rows() if not head.rows[i][0][:1].isalpha()), keyed[-1] + 1
    )
    header = next(i for i in keyed if head.rows[i][0].lower() == "tracename")
    offsets = head.entry("HOffset")
    if len(set(steps)) > 1 or len(set(offsets)) > 1:
        cause = "the channels in this file have different time bases"
        raise GateproofError(cause, "save a file for each, and use --merge", head.file, header + 1)
    unit = time_unit("".join(head.entry("HUnit")[:1]) or "s")
    step, offset = number_in(steps), number_in(offsets)
    if unit is None or not step or step < 0:
        cause = "HUnit and HResolution do not describe a time axis"
        raise GateproofError(cause, "export a trace against time", head.file, header + 1)
    layout = Layout("Yokogawa", after, ["time", *names], header, ["", *head.entry("VUnit")])
    layout.sample_period = step * unit
    layout.declared_rows = int(number_in(head.entry("BlockSize")) or 0) or None
    if after < len(head.rows) and head.rows[after][0]:
        layout.time_column, layout.time_unit = 0, unit
    else:
        layout.titles[0], layout.numbered, layout.time_offset = "", True, (offset or 0) * unit
    return layout


def _vivado_ila(head: Head) -> Layout | None:
    rows = head.filled_rows()
    titles = list(head.rows[rows[0]]) if rows else []
    if [title.lower() for title in titles[:2]] != ["sample in buffer", "sample in window"]:
        return None
    # Counting within the window shows where a second window begins.
    layout = Layout("Vivado ILA", rows[0] + 1, ["", *titles[1:]], rows[0], time_column=1)
    layout.numbered = True
    if len(rows) > 1 and head.rows[rows[1]][0].lower().startswith("radix"):
        layout.data_row = rows[1] + 1
        layout.radixes = dict(enumerate(cell.lower() for cell in head.rows[rows[1]]))
    return layout


def _signal_tap(head: Head) -> Layout | None:
    starts = (
        i for i, row in enumerate(head.rows) if row and row[0].lower().startswith("time unit:")
    )
    if (header := next(starts, None)) is None:
        return None
    titles = head.rows[header]
    layout = Layout("SignalTap", header + 1, titles, header, time_column=0, numbered=True)
    groups = {row[0].rstrip("= "): row[-1].lower() for row in head.rows[:header] if len(row) > 1}
    for column, title in enumerate(titles):
        for radix in ("hex", "binary", "octal", "unsigned", "signed"):
            if groups.get(title, "").startswith(radix[:3]):
                layout.radixes[column] = radix
    return layout


def _sigrok(head: Head) -> Layout | None:
    comments = [line for line in head.lines[:20] if line.startswith(";")]
    text = "\n".join(comments)
    channels = re.search(r"Channels \(\d+/\d+\): (.*)", text)
    rows = [i for i, line in enumerate(head.lines) if line.strip() and line[0] != ";"]
    rows = [i for i in rows if not head.lines[i].startswith("META ")]
    if not channels or not rows or "Sample count" in text:  # DSView's has a plain header
        return None
    names, first = channels[1].strip().split(", "), head.rows[rows[0]]
    has_labels = not all(map(is_value, first))
    layout = Layout("sigrok CSV", rows[0] + has_labels, names, rows[0])
    rate = re.search(r"samplerate: (.*)", "\n".join(head.lines[: rows[0]]), re.IGNORECASE)
    hertz = rate and (parse_si(rate[1], "Hz") or number_in([rate[1]]))
    layout.sample_period = SECOND / hertz if hertz and hertz > 0 else None
    has_time = len(first) > len(names) and (not has_labels or first[0] != "logic")
    if has_labels and set(first[has_time:]) >= set(names):
        names = first[has_time:]
    layout.titles = ["time", *names] if has_time else list(names)
    layout.numbered = not has_time
    if has_time:
        layout.time_column = 0
        _correct_sigrok_time(head, layout, first[0] if has_labels else "")
    return layout


def _correct_sigrok_time(head: Head, layout: Layout, title: str) -> None:
    """sigrok adds up a period that it has cut to a whole number, starting from one period."""
    rows = head.filled_rows(layout.data_row)
    first = number_in(head.rows[rows[0]]) if rows else None
    period, unit = layout.sample_period, time_unit(title)
    if period and first and first > 0 and (not unit or first == period // unit):
        layout.time_unit, layout.time_offset = period / first, -period
    elif unit:
        layout.time_unit = unit
    elif not is_time_title(title) or not first:
        layout.titles[0], layout.time_column, layout.numbered = "", None, True


_LAYOUTS: tuple[Callable[[Head], Layout | None], ...] = (
    _sigrok,
    _vivado_ila,
    _signal_tap,
    _yokogawa,
    _rigol,
    _beside_its_settings,
)
