"""Where the current flows in a state, and what each device blocks. The devices are ideal."""

import math
from fractions import Fraction
from functools import lru_cache
from itertools import combinations, pairwise
from typing import TYPE_CHECKING

from msgspec import Struct

from .derive import Load
from .model import Diode, Model, Switch

if TYPE_CHECKING:
    from networkx import DiGraph


class ConductingPath(Struct, frozen=True):
    """A conducting path, in the direction of its current."""

    nodes: tuple[str, ...]
    devices: tuple[str, ...]
    share: Fraction = Fraction(1)  # of the load current; parallel paths share it equally


class Blocking(Struct, frozen=True):
    """In steps of the DC link. `least` and `most` differ where a node floats."""

    least: Fraction
    most: Fraction
    rating: Fraction
    is_over: bool


@lru_cache(maxsize=4096)
def _graph(model: Model, word: int) -> "DiGraph[str]":
    import networkx as nx

    graph: DiGraph[str] = nx.DiGraph()
    closed = [model.switches[i] for i in model.indices(word)]
    devices: list[Diode | Switch] = [*model.diodes, *closed]
    for device in devices:
        graph.add_edge(device.source, device.sink, name=device.name)
    return graph


def _strands(model: Model, word: int, start: str, end: str) -> list[ConductingPath]:
    """The shortest conducting paths that pass no other rail."""
    import networkx as nx

    graph = _graph(model, word)
    other_rails = {name for name, _ in model.rails} - {start, end}
    try:
        paths = list(nx.all_shortest_paths(nx.restricted_view(graph, other_rails, []), start, end))
    except nx.NetworkXNoPath:
        return []
    return [
        ConductingPath(
            tuple(path),
            tuple(graph.edges[edge]["name"] for edge in pairwise(path)),
            Fraction(1, len(paths)),
        )
        for path in paths
    ]


def short_circuit(model: Model, word: int) -> ConductingPath | None:
    """Across as much of the DC link as can be."""
    for (upper, _), (lower, _) in sorted(
        combinations(model.rails, 2), key=lambda ends: ends[1][1] - ends[0][1]
    ):
        if strands := _strands(model, word, upper, lower):
            return strands[0]
    return None


@lru_cache(maxsize=4096)
def load_paths(model: Model, word: int, load: Load) -> tuple[ConductingPath, ...] | None:
    """None if the load has no path. Current out comes from the highest rail in reach."""
    found: list[ConductingPath] = []
    for terminal, sign in model.terminals if load is not Load.NONE else ():
        way = sign * load.value
        options = (
            _strands(model, word, *(rail, terminal)[::way]) for rail, _ in model.rails[::way]
        )
        if (strands := next(filter(None, options), None)) is None:
            return None
        found += strands
    return tuple(found)


def rails_reached(model: Model, word: int, load: Load) -> list[str]:
    """For each terminal, the rail that a load current ties it to."""
    ends = [{s.nodes[0], s.nodes[-1]} for s in load_paths(model, word, load) or ()]
    tied = {terminal: rail for pair in ends for terminal in pair for rail in pair - {terminal}}
    return [tied.get(terminal, "no rail") for terminal, _ in model.terminals]


@lru_cache(maxsize=4096)
def blocking(model: Model, word: int, load: Load) -> dict[str, Blocking]:
    """For each switch and clamp diode, in a state with no short.

    Where the ratings can be kept, floating nodes are taken to keep them.
    """
    import networkx as nx

    blockers = [(s.name, s.source, s.sink, s.rating) for s in model.switches]
    blockers += [(d.name, d.sink, d.source, d.rating) for d in model.clamp_diodes]
    # The search is many times quicker on whole numbers.
    figures = [*(volts for _, volts in model.rails), *(blocker[-1] for blocker in blockers)]
    scale = math.lcm(*(figure.denominator for figure in figures))

    # An edge a -> b of weight w says that b is at most w above a.
    bounds: DiGraph[str] = nx.DiGraph()
    carrying = [edge for s in load_paths(model, word, load) or () for edge in pairwise(s.nodes)]
    for source, sink in [*_graph(model, word).edges, *(edge[::-1] for edge in carrying)]:
        bounds.add_edge(sink, source, weight=0)
    for (upper, high), (lower, low) in pairwise(model.rails):
        bounds.add_edge(lower, upper, weight=int((high - low) * scale))
        bounds.add_edge(upper, lower, weight=int((low - high) * scale))

    rated = bounds.copy()
    for name, upper, lower, rating in blockers:
        most = int(rating * scale)
        if not rated.has_edge(lower, upper) or rated.edges[lower, upper]["weight"] > most:
            rated.add_edge(lower, upper, weight=most, name=name)
    is_within = not nx.negative_edge_cycle(rated)
    above = dict(nx.all_pairs_bellman_ford_path_length(rated if is_within else bounds))
    spans = {
        name: (
            -Fraction(above[upper].get(lower, 0)) / scale,
            Fraction(above[lower].get(upper, model.link * scale)) / scale,
        )
        for name, upper, lower, _ in blockers
    }
    over = {name for name, _, _, rating in blockers if spans[name][0] > rating}
    if not is_within and not over:  # no single device is forced over its rating, so a string is
        rated.add_edges_from((("", node) for node in list(rated)), weight=0)
        cycle = [rated.edges[edge] for edge in pairwise(nx.find_negative_cycle(rated, ""))]
        over = {edge["name"] for edge in cycle if "name" in edge}
    return {name: Blocking(*spans[name], rating, name in over) for name, _, _, rating in blockers}
