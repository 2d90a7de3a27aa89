"""Waveforms as SVG, to scale. zoom.js can move them; they are complete without it.

Text is placed in percent of the width, so it keeps its size on a phone and under zoom.
"""

from collections.abc import Collection, Iterator, Sequence
from itertools import groupby

from markupsafe import Markup
from msgspec import Struct

from ...core.units import format_duration
from ...results.result import Waveform
from .svg import Spot, number, path, percent, tag

_LANE, _ROW, _SWING, _AXIS = 26, 32, 19, 24
_WIDTH = 1000  # of the first view, in the units of the drawing
_FARTHEST = 200 * _WIDTH  # browsers draw badly far outside the view


class Span(Struct, frozen=True):
    """A stretch of time, marked above the traces."""

    start: int
    end: int
    label: str
    is_limit: bool = False


def tick_step(span: float, most: int = 5) -> int:
    steps = (digit * 10**power for power in range(20) for digit in (1, 2, 5))
    return int(next(step for step in steps if span <= step * most))


def timing(
    waveform: Waveform,
    origin: int,
    view: tuple[int, int],
    spans: Sequence[Span],
    stressed: Collection[str],
    title: str,
    end: int | None = None,
) -> Markup:
    """The axis counts from `origin`. The last levels are known to hold until `end`."""
    left, length = view[0], max(view[1] - view[0], 1)
    top = _LANE * len(spans) + 8
    bottom = top + _ROW * len(waveform.levels)

    def x(time: float) -> float:
        return max(min((time - left) * _WIDTH / length, _FARTHEST), -_FARTHEST)

    def text(css: str, time: int, y: int, words: str, **data: float) -> Markup:
        return tag("text", css, words, x=percent(x(time) / _WIDTH), y=y, **data)

    last = max(end or waveform.times_ps[-1], waveform.times_ps[-1] + length // 40)
    xs = [*map(x, waveform.times_ps), x(last)]
    shapes = [tag("rect", "known", x=xs[0], y=top, width=xs[-1] - xs[0], height=bottom - top)]
    labels, names = [], []
    for lane, span in enumerate(spans):
        y, start, stop = _LANE * lane + 21, x(span.start), x(span.end)
        css = "limit" if span.is_limit else "measured"
        shapes.append(path(f"bar {css}", [[(start, y), (stop, y)]]))
        shapes.append(path(f"guide {css}", ([(at, y - 4), (at, bottom)] for at in (start, stop))))
        labels.append(
            text(f"span {css}", span.start, y - 7, span.label, data_x=start, data_end=stop)
        )
    for row, (name, levels) in enumerate(waveform.levels.items()):
        low, css = top + _ROW * row + _ROW - 7, " stressed" if name in stressed else ""
        shapes += _trace(xs, levels, low, css)
        names.append(tag("text", f"end{css}", name, x="92%", y=low - 5))

    step = tick_step(length)
    ticks = [
        text(
            "middle", origin + offset, bottom + 17, f"{'+' if offset > 0 else ''}{_signed(offset)}"
        )
        for offset in range(-((origin - left) // step) * step, left + length - origin + 1, step)
        if 0.05 < (origin + offset - left) / length < 0.95
    ]
    height = bottom + _AXIS
    traces = tag(
        "svg", "traces", *shapes, viewBox=f"0 0 {_WIDTH} {height}", preserveAspectRatio="none"
    )
    extent = f"{number(min(xs[0], 0.0))} {number(max(xs[-1], float(_WIDTH)))}"
    data = {"data_origin": x(origin), "data_ps": length / _WIDTH, "data_extent": extent}
    axis = tag("g", "ticks", *ticks, data_y=bottom + 17)
    return Markup('<div class="timing">{}{}</div>').format(
        tag("svg", "", *names, width=8 * max(map(len, waveform.levels)) + 14, height=height),
        tag(
            "svg",
            "plot",
            traces,
            *labels,
            axis,
            height=height,
            role="img",
            aria_label=title,
            **data,
        ),
    )


def _signed(picoseconds: int) -> str:
    return format_duration(picoseconds).replace("-", "−") if picoseconds else "0"


def _trace(xs: list[float], levels: str, low: int, css: str) -> Iterator[Markup]:
    lines: list[list[Spot]] = [[]]
    for level, group in groupby(range(len(levels)), key=levels.__getitem__):
        rows = list(group)
        start, stop = xs[rows[0]], xs[rows[-1] + 1]
        if level != "0":
            kind = "high" if level == "1" else "unknown"
            yield tag(
                "rect", kind + css, x=start, y=low - _SWING, width=stop - start, height=_SWING
            )
        y = low - _SWING * {"0": 0, "1": 1, "x": 0.5}[level]
        lines[-1] += [(start, y), (stop, y)]
    yield path(f"trace{css}", lines)
