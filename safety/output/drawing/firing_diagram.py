"""The firing diagram as SVG: the lines' voltages, and below them a lane for each thyristor."""

import math
from collections.abc import Iterator

from markupsafe import Markup

from ...circuit.bridge import Bridge, Thyristor
from ...results.measures import Diagram
from .svg import path, percent, tag

_DEGREES, _WAVES, _LANE = 720, 110, 30
_DASHES = ("none", "8 4", "2 3")


def _band(css: str, start: float, end: float, top: int, height: int) -> Markup:
    return tag("rect", css, x=float(start), y=top, width=float(end - start), height=height)


def _lane(diagram: Diagram, thyristor: Thyristor, top: int) -> Iterator[Markup]:
    for turn in (-360, 0, 360) if diagram.has_mains else ():
        start = thyristor.natural + turn
        yield _band("high", start, start + 180, top + 4, _LANE - 8)
    low, high = top + _LANE - 4, top + 8
    spots = [(diagram.known[0], low)]
    for start, end in diagram.triggers[thyristor.name]:
        yield _band("gate", start, end, high, low - high)
        spots += [(start, low), (start, high), (end, high), (end, low)]
    yield path("trace stressed", [[*spots, (diagram.known[1], low)]])


def firing_diagram(bridge: Bridge, diagram: Diagram, title: str) -> Markup:
    top = _WAVES * diagram.has_mains
    bottom = top + _LANE * len(bridge.thyristors)
    shapes, labels, names = [_band("known", *diagram.known, 0, bottom)], [], []

    def text(css: str, degrees: float, y: int, *words: str) -> Markup:
        return tag("text", css, *words, x=percent(degrees / _DEGREES), y=y)

    for index, (line, lag) in enumerate(bridge.lines.items() if diagram.has_mains else ()):
        wave = [(x, 62 - 42 * math.sin(math.radians(x - lag))) for x in range(0, _DEGREES + 1, 5)]
        shapes.append(tag("g", "", path("curve", [wave]), stroke_dasharray=_DASHES[index % 3]))
        labels.append(text("middle", lag + 90, 14, line))
    for index, thyristor in enumerate(bridge.thyristors):
        lane = top + _LANE * index
        shapes += _lane(diagram, thyristor, lane)
        names.append(tag("text", "end", thyristor.name, x="85%", y=lane + 21))
        labels += [
            text("over end", place - 3, lane + 20, "✕", tag("title", "", rule))
            for owners, rule, place in diagram.marks
            if thyristor.name == owners[0 if rule == "missing-second-pulse" else -1]
        ]
    for degrees in range(0, _DEGREES + 1, 180):
        shapes.append(path("axis", [[(degrees, bottom), (degrees, bottom + 5)]]))
        anchor = "" if not degrees else "end" if degrees == _DEGREES else "middle"
        labels.append(text(f"minor {anchor}", degrees, bottom + 18, f"{degrees}°"))
    height = bottom + 24
    box = f"0 0 {_DEGREES} {height}"
    traces = tag("svg", "traces", *shapes, viewBox=box, preserveAspectRatio="none")
    return Markup('<div class="timing">{}{}</div>').format(
        tag("svg", "", *names, width=9 * max(map(len, bridge.names)) + 14, height=height),
        tag("svg", "lanes", traces, *labels, height=height, role="img", aria_label=title),
    )
