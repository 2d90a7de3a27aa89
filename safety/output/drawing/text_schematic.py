"""A leg in characters, for the terminal."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from ...circuit.derive import Load
from ...circuit.model import Switch
from .placement import Part, Placement, Point, layout_of
from .scene import Scene

_WIDE = 3  # characters to a unit
_ARMS = ("lr", "du", "dr", "dl", "ru", "lu", "dru", "dlu", "dlr", "lru", "dlru")
_THIN, _THICK = (dict(zip(_ARMS, s, strict=True)) for s in ("─│┌┐└┘├┤┬┴┼", "═║╔╗╚╝╠╣╦╩╬"))
# A double line over a joint.
_JOINTS = dict(zip(("║┤", "║├", "║┼", "═┼", "═┬", "═┴"), "╢╟╫╪╤╧", strict=True))
_WAYS = {(1, 0): "r", (-1, 0): "l", (0, 1): "d", (0, -1): "u"}
_DIODES = dict(zip(_WAYS, "►◄▼▲", strict=True))
_ARROWS = dict(zip(_WAYS, "→←↓↑", strict=True))


class _Canvas:
    def __init__(self) -> None:
        self.cells: dict[Point, str] = {}

    def lines(self, runs: Iterable[tuple[Point, Point]], glyphs: dict[str, str]) -> None:
        arms: dict[Point, set[str]] = defaultdict(set)
        for ends in runs:
            (x0, y0), (x1, y1) = sorted(ends)
            cells = [(x, y) for x in range(x0 * _WIDE, x1 * _WIDE + 1) for y in range(y0, y1 + 1)]
            for first, second in pairwise(cells):
                arms[first].add("r" if y0 == y1 else "d")
                arms[second].add("l" if y0 == y1 else "u")
        for cell, ways in arms.items():
            straight = glyphs["lr" if ways & {"l", "r"} else "du"]
            glyph = glyphs.get("".join(sorted(ways)), straight)
            self.cells[cell] = _JOINTS.get(glyph + self.cells.get(cell, ""), glyph)

    def write(self, x: int, y: int, text: str) -> None:
        self.cells |= {(x + i, y): letter for i, letter in enumerate(text)}

    def rows(self) -> list[str]:
        xs, ys = (range(min(axis), max(axis) + 1) for axis in zip(*self.cells, strict=True))
        return ["".join(self.cells.get((x, y), " ") for x in xs).rstrip() for y in ys]


def lettered(scene: Scene) -> list[str]:
    """Double lines carry the current. Wires that cross without a joint are not connected."""
    layout, canvas = layout_of(scene.model), _Canvas()
    for node, wire in layout.wires.items():
        leads = [
            (pin, part.centre)
            for part in layout.parts.values()
            for pin, own in ((part.source, part.device.source), (part.sink, part.device.sink))
            if own == node
        ]
        canvas.lines([*wire.edges, *leads], _THIN)
    runs = [points for strand in scene.strands for points, _ in layout.route(strand)]
    canvas.lines([run for points in runs for run in pairwise(points)], _THICK)
    for part in layout.parts.values():
        _device(canvas, scene, part)
    _names(canvas, scene, layout)
    return canvas.rows()


def _device(canvas: _Canvas, scene: Scene, part: Part) -> None:
    device, (x, y), (dx, dy) = part.device, part.centre, part.along
    note = scene.volts.get(device.name, "") + (" OVER!" if device.name in scene.over else "")
    if device.name in scene.conducting:
        note = _ARROWS[dx, dy]
    if not isinstance(device, Switch):
        canvas.write(x * _WIDE, y, _DIODES[dx, dy])
        canvas.write(x * _WIDE + (2 if dy else 0), y + (not dy), f"{device.name} {note}".strip())
        return
    if device.diode.name in scene.conducting:
        note = f"{_ARROWS[-dx, -dy]} in {device.diode.name}"
    is_on = scene.word >> scene.model.names.index(device.name) & 1
    box = f"[{device.name} {'ON' if is_on else 'off'}]"
    left = x * _WIDE - len(box) // 2
    canvas.write(left, y, box)
    canvas.write(*((left + len(box) + 1, y) if dy else (left, y + 1)), note.strip())


def _names(canvas: _Canvas, scene: Scene, layout: Placement) -> None:
    signs = dict(scene.model.terminals)
    for node, (x, y) in layout.ends.items():
        arrow = "" if scene.load is Load.NONE else " →" if scene.load is Load.OUT else " ←"
        if signs.get(node) == 1:
            canvas.write(x * _WIDE + 1, y, f" {node}{arrow}")
        else:
            canvas.write(x * _WIDE - len(node) - 1, y, node)
    for node, (x, y) in layout.tags:
        canvas.write(x * _WIDE + 2, y, node)
