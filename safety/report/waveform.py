"""A finding's waveform in characters. It is not to scale: each span is labelled with its length."""

from collections.abc import Iterator
from itertools import pairwise

from ..result import Finding
from ..units import format_duration, format_instant
from .lines import Line

_SPAN, _LAST_SPAN = 10, 5
_LEVEL = {"0": "_", "1": "‾", "x": "x"}
_EDGE = {"01": "/", "10": "\\"}


def waveform_lines(finding: Finding, indent: int) -> Iterator[Line]:
    if finding.waveform is None:
        return
    times, signals = finding.waveform.times_ps, finding.waveform.levels
    margin = max(map(len, signals)) + 2
    for name, levels in signals.items():
        spans = (
            _EDGE.get(before + level, _LEVEL[level]) + _LEVEL[level] * (_SPAN - 1)
            for before, level in pairwise(levels[0] + levels)
        )
        drawn = name.ljust(margin) + "".join(spans)[: _LAST_SPAN - _SPAN]
        style = "bold" if name in finding.switches else "dim"
        yield Line(lead=drawn, style=style, indent=indent, wraps=False)
    lengths = "".join(f"|{_brief(end - start):^{_SPAN - 1}}" for start, end in pairwise(times))
    yield Line(lead=f"{lengths}|", style="dim", indent=indent + margin, wraps=False)
    column = indent + margin + _SPAN * times.index(finding.time_ps)
    yield Line(lead=f"^ {format_instant(finding.time_ps)}", style="red", indent=column, wraps=False)


def _brief(picoseconds: int) -> str:
    rounded = round(picoseconds, min(4 - len(str(picoseconds)), 0))
    return "~" * (rounded != picoseconds) + format_duration(rounded)
