"""Placing a model's devices on a grid, as an application note would. y grows downward.

The way from the top rail through the output to the bottom rail is a column at the right. What
joins an inner rail to it lies between that column and the capacitors. Any other device stands
apart, with its nodes named.
"""

from collections import Counter
from functools import lru_cache
from itertools import pairwise

import networkx as nx
from msgspec import Struct

from ...circuit.conduction import ConductingPath
from ...circuit.model import Diode, Model, Switch

Point = tuple[int, int]
Device = Switch | Diode

_ROW = 4  # the length of a switch
_COLUMN = 5
_SECOND_SPINE = 17
_LEAD = 6  # to a load terminal


class Part(Struct, frozen=True):
    device: Device
    source: Point
    sink: Point

    @property
    def centre(self) -> Point:
        return (self.source[0] + self.sink[0]) // 2, (self.source[1] + self.sink[1]) // 2

    @property
    def along(self) -> Point:
        """The direction in which it conducts."""
        (x0, y0), (x1, y1) = self.source, self.sink
        return (x1 > x0) - (x1 < x0), (y1 > y0) - (y1 < y0)

    @property
    def aside(self) -> Point:
        """Where a switch has its diode."""
        return (1, 0) if self.along[1] else (0, -1)


class Placement:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.parts: dict[str, Part] = {}
        self.wires: dict[str, nx.Graph[Point]] = {node: nx.Graph() for node in model.nodes}
        self.ends: dict[str, Point] = {}  # of the rails, and the load's terminals
        self.tags: list[tuple[str, Point]] = []  # the nodes of the devices that stand apart
        self._spine: dict[str, Point] = {}
        self._graph: nx.MultiGraph[str] = nx.MultiGraph()
        devices: list[Device] = [*model.switches, *model.clamp_diodes]
        for device in devices:
            self._graph.add_edge(device.source, device.sink, device=device)
        self._rails = [name for name, _ in model.rails]

        spines = [spine for terminal, _ in model.terminals if (spine := self._way(terminal))]
        rows = {node: _ROW * i for i, node in enumerate(spines[0])} if spines else {}
        self.height = max(rows.values(), default=_ROW * (len(self._rails) - 1))
        branches = {rail: self._branches(rail, rows) for rail in self._rails[1:-1]}
        chains = [len(ways[0]) - 1 for ways in branches.values() if len(ways) == 1]
        labels = 5 if model.mask("clamp") else 4
        x = max(_COLUMN * len(branches) + labels, _COLUMN * max(chains, default=0) + 3, 5)
        self.ends = {self._rails[0]: (0, 0), self._rails[-1]: (0, self.height)}
        for index, spine in enumerate(s for s in spines if len(s) == len(spines[0])):
            if not self._spine.keys() & spine[1:-1]:
                self._place_spine(spine, x + _SECOND_SPINE * index, -1 if index else 1)
        self._place_branches(branches, rows)
        self._place_the_rest([device for device in devices if device.name not in self.parts])

    def _way(self, terminal: str) -> list[str]:
        taken = {*self._rails, *dict(self.model.terminals)} - {terminal}
        halves = []
        for rail in (self._rails[0], self._rails[-1]):
            view = nx.restricted_view(self._graph, taken - {rail}, [])
            if not nx.has_path(view, rail, terminal):
                return []
            halves.append(nx.shortest_path(view, rail, terminal))
            taken |= set(halves[-1][:-1])
        return [*halves[0], *halves[1][-2::-1]]

    def _branches(self, rail: str, rows: dict[str, int]) -> list[list[str]]:
        """One chain from this rail to the spine, or two single devices: the upper one first."""
        ways = []
        for neighbour in self._graph[rail]:
            way = [rail, neighbour]
            while way[-1] not in (*rows, *self._rails) and len(self._graph[way[-1]]) == 2:
                way.append(next(node for node in self._graph[way[-1]] if node != way[-2]))
            if way[-1] in rows and way[-1] not in self._rails:
                ways.append(way)
        singles = sorted((way for way in ways if len(way) == 2), key=lambda way: rows[way[-1]])
        return [singles[0], singles[-1]] if len(singles) > 1 else ways[:1]

    def _wire(self, node: str, *corners: Point) -> None:
        for (x0, y0), (x1, y1) in pairwise(corners):
            xs, ys = (range(min(ends), max(ends) + 1) for ends in ((x0, x1), (y0, y1)))
            nx.add_path(self.wires[node], [(x, y) for x in xs for y in ys])

    def _put(self, first: str, second: str, start: Point, end: Point) -> None:
        """The device between two nodes, in the middle of a straight run."""
        device: Device = next(iter(self._graph[first][second].values()))["device"]
        run = Part(device, start, end)
        half = _ROW // 2 if isinstance(device, Switch) else 1
        (x, y), (dx, dy) = run.centre, run.along
        near, far = (x - half * dx, y - half * dy), (x + half * dx, y + half * dy)
        self._wire(first, start, near)
        self._wire(second, far, end)
        self.parts[device.name] = Part(device, *(near, far)[:: 1 if device.source == first else -1])

    def _place_spine(self, spine: list[str], x: int, side: int) -> None:
        points = {node: (x, _ROW * i) for i, node in enumerate(spine)}
        for upper, lower in pairwise(spine):
            self._put(upper, lower, points[upper], points[lower])
        for node, point in points.items():
            if node in dict(self.model.terminals):
                self.ends[node] = x + side * _LEAD, point[1]
            if node in self.ends:
                self._wire(node, point, self.ends[node])
        self._spine |= points

    def _place_branches(self, branches: dict[str, list[list[str]]], rows: dict[str, int]) -> None:
        corners = {rows[way[-1]] for ways in branches.values() if len(ways) > 1 for way in ways}
        above, clamps = 0, []
        for index, (rail, ways) in enumerate(branches.items()):
            wanted = sum(rows[way[-1]] for way in ways) // len(ways) if ways else above + 2
            is_lone_chain = len(ways) == 1 and wanted not in corners and wanted > above
            above = wanted if is_lone_chain else max(wanted - (wanted in corners), above + 1)
            self.ends[rail] = 0, above
            if is_lone_chain:
                way, (x, y) = ways[0], self._spine[ways[0][-1]]
                stops = [(x - 2 - _COLUMN * i, y) for i in reversed(range(len(way)))]
                self._wire(rail, (0, y), stops[0])
                self._wire(way[-1], stops[-1], (x, y))
                for nodes, run in zip(pairwise(way), pairwise(stops), strict=True):
                    self._put(*nodes, *run)
            elif len(ways) == 2 and rows[ways[0][1]] + _ROW <= above <= rows[ways[1][1]] - _ROW:
                clamps.append((rail, ways, _COLUMN * index + 3))
        for index, clamp in enumerate(clamps):
            crossing = {self.ends[rail][1] for rail, _, _ in clamps[index + 1 :]}
            self._place_clamps(*clamp, crossing)

    def _place_clamps(self, rail: str, ways: list[list[str]], x: int, crossing: set[int]) -> None:
        """`crossing` has the rows in which the wires of other rails pass this column."""
        tap = x, self.ends[rail][1]
        self._wire(rail, self.ends[rail], tap)
        for (_, node), way in zip(ways, (1, -1), strict=True):
            corner = x, self._spine[node][1]
            centres = range(corner[1] + 2 * way, tap[1] - way, way)
            y = next((y for y in centres if not crossing & {y - 1, y, y + 1}), centres[0])
            self._wire(rail, tap, (x, y + 2 * way))
            self._put(rail, node, (x, y + 2 * way), (x, y - 2 * way))
            self._wire(node, (x, y - 2 * way), corner, self._spine[node])

    def _place_the_rest(self, devices: list[Device]) -> None:
        self.height = max(y for _, y in self.ends.values())
        if devices:
            self.tags = [(n, p) for n, p in self._spine.items() if n not in self.ends]
        for index, device in enumerate(devices):
            x, y = 1 + 7 * (index % 4), self.height + 3 + 7 * (index // 4)
            half = _ROW // 2 if isinstance(device, Switch) else 1
            part = Part(device, (x, y + 2 - half), (x, y + 2 + half))
            self.parts[device.name] = part
            self.tags += [(device.source, part.source), (device.sink, part.sink)]

    @property
    def size(self) -> Point:
        points = [*self.ends.values(), *((p.sink[0] + 6, p.sink[1]) for p in self.parts.values())]
        return max(x for x, _ in points), max(y for _, y in points)

    def junctions(self) -> list[Point]:
        pins = Counter(point for part in self.parts.values() for point in (part.source, part.sink))
        return [p for wire in self.wires.values() for p in wire if len(wire[p]) + pins[p] > 2]

    def part_of(self, name: str) -> Part:
        """A switch's diode is drawn with its switch."""
        owners = {switch.diode.name: switch.name for switch in self.model.switches}
        return self.parts[owners.get(name, name)]

    def route(self, strand: ConductingPath) -> list[tuple[list[Point], str | None]]:
        """Runs of wire, and between them the devices, each with its name."""
        runs: list[tuple[list[Point], str | None]] = []
        at = self.ends.get(strand.nodes[0])
        for node, name in zip(strand.nodes, [*strand.devices, None], strict=True):
            pins: list[Point | None] = [self.ends.get(node)]
            if name is not None:
                part = self.part_of(name)
                pins = [part.source, part.sink]
                pins = pins if part.device.source == node else pins[::-1]
            if at in self.wires[node] and pins[0] in self.wires[node]:
                runs.append(
                    (nx.shortest_path(self.wires[node], at or (0, 0), pins[0] or (0, 0)), None)
                )
            if name is not None:
                runs.append(([pin for pin in pins if pin], name))
            at = pins[-1]
        return runs


@lru_cache(maxsize=16)
def layout_of(model: Model) -> Placement:
    return Placement(model)
