from itertools import combinations, product

import pytest
from support import MODELS

from gateproof.analysis.job import circuit_of
from gateproof.circuit.derive import Load
from gateproof.output.drawing.placement import layout_of
from gateproof.output.drawing.scene import scene
from gateproof.spec.spec import load_spec


@pytest.fixture(params=MODELS)
def circuit(request):
    return circuit_of(load_spec(topology=request.param))


def test_the_wires_join_what_the_model_joins_and_nothing_else(circuit):
    layout = layout_of(circuit.model)
    assert layout.tags == []
    for part in layout.parts.values():
        for pin, node in ((part.source, part.device.source), (part.sink, part.device.sink)):
            assert all(pin not in wire for other, wire in layout.wires.items() if other != node)
    for first, second in combinations(layout.wires.values(), 2):
        for crossing in first.nodes & second.nodes:
            assert len(first[crossing]) == len(second[crossing]) == 2


def test_a_drawing_shows_harm_exactly_where_the_derivation_finds_it(circuit):
    words = range(0, len(circuit.classes), 1 + 2 * (len(circuit.classes) > 64))
    for word, load in product(words, Load):
        drawn = scene(circuit, word, load)
        assert bool(drawn.is_short or drawn.over) == (load in circuit.harmful_loads[word])
