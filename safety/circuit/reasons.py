"""Why a state has its class, in words: the short-circuit path, or the overstressed device."""

from fractions import Fraction
from functools import lru_cache
from itertools import combinations, pairwise
from typing import TYPE_CHECKING

from ..errors import listed
from .derive import Circuit, Load
from .model import Diode, Model, Switch

if TYPE_CHECKING:
    from networkx import DiGraph


@lru_cache(maxsize=4096)
def reason(circuit: Circuit, word: int) -> str:
    """A clause, such as "the upper half of the DC link shorts through T1, T2, T3 and D6"."""
    model = circuit.model
    graph = _conduction_graph(model, word)
    if circuit.allowed(word):
        return _output_level(model, graph)
    if short := _short_circuit(model, graph):
        return short
    loads_by_harm: dict[str, list[Load]] = {}
    for load in circuit.harmful_loads[word]:
        loads_by_harm.setdefault(_harm(model, graph, load), []).append(load)
    return "; ".join(
        harm if len(loads) == len(Load) else f"{harm} with {_loads(model, loads)}"
        for harm, loads in loads_by_harm.items()
    )


def _loads(model: Model, loads: list[Load]) -> str:
    words = {
        Load.OUT: f"current out of {model.output}",
        Load.IN: f"current into {model.output}",
        Load.NONE: "no current",
    }
    return listed([words[load] for load in loads], last="or")


def _conduction_graph(model: Model, word: int) -> "DiGraph[str]":
    import networkx as nx

    graph: DiGraph[str] = nx.DiGraph()
    closed = [model.switches[i] for i in model.indices(word)]
    devices: list[Diode | Switch] = [*model.diodes, *closed]
    for device in devices:
        graph.add_edge(device.source, device.sink, name=device.name)
    return graph


def _path(model: Model, graph: "DiGraph[str]", start: str, end: str) -> list[str] | None:
    """The shortest conducting path that passes no other rail."""
    import networkx as nx

    other_rails = {name for name, _ in model.rails} - {start, end}
    try:
        return list(nx.shortest_path(nx.restricted_view(graph, other_rails, []), start, end))
    except nx.NetworkXNoPath:
        return None


def _short_circuit(model: Model, graph: "DiGraph[str]") -> str | None:
    widest_first = sorted(combinations(model.rails, 2), key=lambda ends: ends[1][1] - ends[0][1])
    for (upper, high), (lower, low) in widest_first:
        if path := _path(model, graph, upper, lower):
            part = _share(model, high - low)
            if part == "half of the DC link" and len(model.rails) == 3:
                part = f"the {'upper' if upper == model.rails[0][0] else 'lower'} {part}"
            elif part != "the whole DC link":
                part = f"the DC link between {upper} and {lower}"
            devices = [graph.edges[edge]["name"] for edge in pairwise(path)]
            return f"{part} shorts through {listed(devices)}"
    return None


def _load_path(model: Model, graph: "DiGraph[str]", load: Load) -> list[str] | None:
    """Current out comes from the highest rail in reach; current in goes to the lowest."""
    for rail, _ in model.rails[:: load.value]:
        ends = (rail, model.output)[:: load.value]
        if path := _path(model, graph, *ends):
            return path
    return None


def _output_level(model: Model, graph: "DiGraph[str]") -> str:
    source = (_load_path(model, graph, Load.OUT) or ["no rail"])[0]
    sink = (_load_path(model, graph, Load.IN) or ["no rail"])[-1]
    if source == sink:
        return f"{model.output} is at {source}"
    return f"{model.output} is at {source} with current out, and at {sink} with current in"


def _harm(model: Model, graph: "DiGraph[str]", load: Load) -> str:
    import networkx as nx

    path = [] if load is Load.NONE else _load_path(model, graph, load)
    if path is None:
        return "the load has no path to a rail"

    # An edge a -> b of weight w says that b is at most w above a.
    bounds: DiGraph[str] = nx.DiGraph()
    for source, sink in [*graph.edges, *pairwise(reversed(path))]:
        bounds.add_edge(sink, source, weight=Fraction(0))
    for (upper, high), (lower, low) in pairwise(model.rails):
        bounds.add_edge(lower, upper, weight=high - low)
        bounds.add_edge(upper, lower, weight=low - high)
    most_above = dict(nx.all_pairs_bellman_ford_path_length(bounds))

    blockers = [(s.name, s.source, s.sink, s.rating) for s in model.switches]
    blockers += [(d.name, d.sink, d.source, d.rating) for d in model.clamp_diodes]
    overstressed = [
        f"{name} (rated for {_share(model, rating)}) blocks {_share(model, least)}"
        for name, upper, lower, rating in blockers
        if (least := -Fraction(most_above[upper].get(lower, 0))) > rating
    ]
    if overstressed:
        return listed(overstressed)

    # No single device is forced over its rating, so a string of them is.
    for name, upper, lower, rating in blockers:
        if not bounds.has_edge(lower, upper) or bounds.edges[lower, upper]["weight"] > rating:
            bounds.add_edge(lower, upper, weight=rating, name=name)
    bounds.add_edges_from((("", node) for node in list(bounds)), weight=0)
    cycle = [bounds.edges[edge] for edge in pairwise(nx.find_negative_cycle(bounds, ""))]
    string = sorted(edge["name"] for edge in cycle if "name" in edge)
    return f"{listed(string)} must share more voltage than their ratings allow"


def _share(model: Model, steps: Fraction) -> str:
    share = steps / (model.rails[0][1] - model.rails[-1][1])
    names = {Fraction(1): "the whole DC link", Fraction(1, 2): "half of the DC link"}
    return names.get(share, f"{share} of the DC link")
