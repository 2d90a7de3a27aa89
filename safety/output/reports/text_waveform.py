"""A finding's waveform in characters. It is not to scale: each span is labelled with its length."""

from bisect import bisect
from collections.abc import Collection, Iterator
from itertools import pairwise

from ...core.units import format_duration, format_instant
from ...results.result import Finding, Waveform
from .lines import Line

_SPAN, _LAST_SPAN = 10, 5
_LEVEL = {"0": "_", "1": "‾", "x": "x"}
_EDGE = {"01": "/", "10": "\\"}


def waveform_lines(finding: Finding, indent: int) -> Iterator[Line]:
    if finding.waveform is not None:
        yield from drawn_lines(finding.waveform, finding.switches, finding.time_ps, indent)


def drawn_lines(
    waveform: Waveform, stressed: Collection[str], marked: int | None, indent: int
) -> Iterator[Line]:
    times, signals = waveform.times_ps, waveform.levels
    if marked is not None and marked not in times:  # a deadline between two rows
        row = bisect(times, marked)
        times = [*times[:row], marked, *times[row:]]
        signals = {name: levels[:row] + levels[row - 1 :] for name, levels in signals.items()}
    margin = max(map(len, signals)) + 2
    for name, levels in signals.items():
        spans = (
            _EDGE.get(before + level, _LEVEL[level]) + _LEVEL[level] * (_SPAN - 1)
            for before, level in pairwise(levels[0] + levels)
        )
        drawn = name.ljust(margin) + "".join(spans)[: _LAST_SPAN - _SPAN]
        style = "bold" if name in stressed else "dim"
        yield Line(lead=drawn, style=style, indent=indent, wraps=False)
    lengths = "".join(f"|{_brief(end - start):^{_SPAN - 1}}" for start, end in pairwise(times))
    yield Line(lead=f"{lengths}|", style="dim", indent=indent + margin, wraps=False)
    if marked is not None:
        column = indent + margin + _SPAN * times.index(marked)
        yield Line(lead=f"^ {format_instant(marked)}", style="red", indent=column, wraps=False)


def _brief(picoseconds: int) -> str:
    rounded = round(picoseconds, min(4 - len(str(picoseconds)), 0))
    return ("~" if rounded != picoseconds else "") + format_duration(rounded)
