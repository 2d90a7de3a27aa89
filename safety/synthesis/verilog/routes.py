"""The safe way from every word to every level, when all gates may settle between two steps."""

from collections.abc import Mapping

import networkx as nx

from ...circuit.derive import Circuit
from ...core.errors import GateproofError
from ...rules.switching.guards import obligations


def is_safe_step(circuit: Circuit, old: int, new: int) -> bool:
    """With no warning either."""
    edges = old ^ new
    return circuit.allowed(new) and all(
        any(not edges >> guard.switch & 1 for guard in obligation.guards)
        for obligation in obligations(circuit, old, new)
    )


def routes(circuit: Circuit, levels: Mapping[str, int]) -> dict[int, list[int]]:
    """For each word that can occur, the next word on the way to each level."""
    model, count = circuit.model, len(circuit.model.names)
    words = circuit.allowed_words
    backwards: nx.DiGraph[int] = nx.DiGraph()
    backwards.add_nodes_from([*words, *levels.values()])
    for old in words:
        # Gates only rise or only fall, so no driver's skew can make an overlap of a step.
        for new in (word for word in words if word != old and word & old in (word, old)):
            if is_safe_step(circuit, old, new):
                # The fewest steps; then by way of levels, and of words with more switches on.
                detour = 0 if new in levels.values() else 2 * count - new.bit_count()
                backwards.add_edge(new, old, weight=10**6 + 100 * detour + (old ^ new).bit_count())
    paths = [nx.single_source_dijkstra_path(backwards, goal) for goal in levels.values()]
    table: dict[int, list[int]] = {}
    pending = [0]
    while pending:
        if (word := pending.pop(0)) in table:
            continue
        for name, to_level in zip(levels, paths, strict=True):
            if word not in to_level:
                cause = f"{model.name} has no safe way from {model.spell(word)} to level {name}"
                raise GateproofError(cause, "correct the model's levels")
        table[word] = [to_level[word][-2:][0] for to_level in paths]
        pending += table[word]
    return table
