"""Charts as SVG: histograms, bars and curves. Their width is that of the page."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from markupsafe import Markup
from msgspec import Struct

from ...core.units import format_duration
from ...results.result import Tally
from .svg import path, percent, tag
from .timing import tick_step

_SLOTS = 120


def _height(count: int, most: int, room: int) -> float:
    """On a logarithmic scale, so that one among millions still shows."""
    return 6 + (room - 6) * math.log(count) / math.log(most) if most > 1 else float(room)


def _bar(css: str, slot: int, slots: float, base: int, height: float, words: str) -> Markup:
    place = {"x": percent(slot / slots), "width": percent(1 / slots)}
    return tag("rect", css, tag("title", "", words), y=base - height, height=height, **place)


def axis(
    start: int, end: int, y: int, spelt: Callable[[int], str] = format_duration
) -> Iterator[Markup]:
    length = max(end - start, 1)
    step = tick_step(length, 4)
    yield tag("line", "axis", x1=0, x2="100%", y1=y, y2=y)
    for time in range(-(-start // step) * step, end + 1, step):
        share = (time - start) / length
        yield tag("line", "axis", x1=percent(share), x2=percent(share), y1=y, y2=y + 4)
        css = "" if share < 0.08 else "end" if share > 0.92 else "middle"
        yield tag("text", f"minor {css}", spelt(time), x=percent(share), y=y + 17)


def overview(rows: Sequence[tuple[str, str, Tally]], start: int, end: int) -> Markup:
    """For each row's label and class, where in time its findings lie."""
    length, shapes = max(end - start, 1), []
    for index, (label, css, tally) in enumerate(rows):
        slots: Counter[int] = Counter()
        for time, count in tally:
            slots[max(min((time - start) * _SLOTS // length, _SLOTS - 1), 0)] += count
        base, most = 48 * index + 44, max(slots.values())
        shapes += [
            tag("text", "", label, x=0, y=base - 30),
            tag("rect", "known", x=0, y=base - 24, width="100%", height=24),
            *(_bar(css, s, _SLOTS, base, _height(n, most, 24), f"{n:,}") for s, n in slots.items()),
        ]
    shapes += axis(start, end, 48 * len(rows))
    label = "Where in time the findings lie"
    return tag("svg", "chart", *shapes, height=48 * len(rows) + 22, role="img", aria_label=label)


def histogram(tally: Tally, least: int, most: int, title: str) -> Markup:
    end = max(max(gap for gap, _ in tally), most, 10) * 11 // 10
    # A bar ends at the lower limit, so none holds gaps from both sides of it.
    width = least / max(round(48 * least / end), 1) if least * 200 > end else end / 48
    slots: Counter[int] = Counter()
    for gap, count in tally:
        slots[math.floor(gap / width + 1e-9)] += count
    base, tallest, shapes = 78, max(slots.values()), []
    for slot, count in slots.items():
        low = round(slot * width)
        css = "error" if low < least else "warning" if low > most else "fine"
        words = f"{count:,} from {format_duration(low)}"
        shapes.append(_bar(css, slot, end / width, base, _height(count, tallest, 58), words))
    for name, limit in (("min", least), ("max", most)):
        x = percent(limit / end)
        shapes.append(tag("line", "guide limit", x1=x, x2=x, y1=14, y2=base))
        shapes.append(
            tag("text", "minor" + (" middle" if limit > end / 20 else ""), name, x=x, y=11)
        )
    shapes += axis(0, end, base)
    return tag("svg", "chart", *shapes, height=base + 22, role="img", aria_label=title)


_ROW = 36


class Bar(Struct, frozen=True):
    label: str
    parts: tuple[float, float]  # the first is solid, and the second outlined
    limit: float | None = None
    is_over: bool = False


def bars(rows: Sequence[Bar], title: str, most: float | None = None) -> Markup:
    most = (most or max(max(sum(bar.parts), bar.limit or 0) for bar in rows) or 1) * 1.02
    shapes = []
    for index, bar in enumerate(rows):
        top, (first, second) = _ROW * index + 18, (part / most for part in bar.parts)
        label = f"✕ {bar.label}" if bar.is_over else bar.label
        solid, outlined = ("error", "error light") if bar.is_over else ("fine", "fine light")
        shapes += [
            tag("text", ("over" if bar.is_over else ""), label, x=0, y=top - 4),
            tag("rect", solid, x=0, y=top, width=percent(first), height=12),
            tag("rect", outlined, x=percent(first), y=top, width=percent(second), height=12),
        ]
        if bar.limit is not None:
            x = percent(min(bar.limit / most, 1))
            shapes.append(tag("line", "bar limit", x1=x, x2=x, y1=top - 1, y2=top + 13))
    return tag("svg", "chart", *shapes, height=_ROW * len(rows), role="img", aria_label=title)


def curve(
    values: Sequence[float], top: str, bottom: str, ticks: Sequence[str], title: str
) -> Markup:
    """`top` and `bottom` name its extremes, and the ticks divide its length equally."""
    low, span = min(values), max(values) - min(values) or 1
    spots = [(float(x), 118 - 96 * (value - low) / span) for x, value in enumerate(values)]
    box = f"0 0 {len(values) - 1} 160"
    shapes = [
        tag("rect", "known", x=0, y=20, width="100%", height=100),
        tag("svg", "traces", path("curve", [spots]), viewBox=box, preserveAspectRatio="none"),
        tag("text", "minor", top, x=0, y=15),
        tag("text", "minor", bottom, x=0, y=134),
    ]
    for index, tick in enumerate(ticks):
        x = percent(index / (len(ticks) - 1))
        anchor = "" if not index else "end" if index == len(ticks) - 1 else "middle"
        shapes.append(tag("line", "axis", x1=x, x2=x, y1=138, y2=143))
        shapes.append(tag("text", f"minor {anchor}", tick, x=x, y=156))
    shapes.append(tag("line", "axis", x1=0, x2="100%", y1=138, y2=138))
    return tag("svg", "chart", *shapes, height=160, role="img", aria_label=title)
