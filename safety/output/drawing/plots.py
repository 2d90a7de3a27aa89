"""Bars and curves of physical figures, as SVG. Their width is that of the page."""

from collections.abc import Sequence

from markupsafe import Markup
from msgspec import Struct

from .svg import path, percent, tag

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
