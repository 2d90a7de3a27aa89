import json
from itertools import permutations

import pytest
from support import US, check, trace

from gateproof.analysis.job import circuit_of
from gateproof.spec.spec import load_spec
from gateproof.synthesis.repair.planner import Planner

LIMITS = {"turn_off_delay": "1.3 us", "turn_on_delay": "0.4 us", "min_pulse": "0.6 us"}


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("npc off P", [("0100", 0), ("1100", 1)]),
        ("npc 1100 0000", [("0100", 0), ("0000", 1)]),
        ("npc P N", [("0100", 0), ("0010", 1), ("0011", 2)]),
        ("anpc O+ O- --set scheme=hf-lf", [("001001", 0)]),
        ("half-bridge 10 01 --set dead_time_min=2us", [("00", 0), ("01", 2)]),
        ("npc O O", []),
    ],
)
def test_known_plans(cli, arguments, expected):
    steps = json.loads(cli("plan", *arguments.split(), "--format", "json")[1])["steps"]
    assert [(step["word"], step["time_ps"] / US) for step in steps] == expected


@pytest.mark.parametrize("topology", ["npc", "tnpc", "anpc"])
def test_every_plan_passes_and_no_wait_can_be_shorter(topology):
    spec = load_spec(topology=topology, settings=LIMITS)
    circuit = circuit_of(spec)
    allowed = [word for word in range(len(circuit.classes)) if circuit.allowed(word)]
    for start, goal in list(permutations(allowed, 2))[:: 13 if topology == "anpc" else 1]:
        planner = Planner(circuit, spec.limits)
        steps = planner.plan(start, goal)
        rows = trace(
            ", ".join(
                [
                    circuit.model.spell(start),
                    *(f"{9 + s.time_ps / US:.6f}: {s.word}" for s in steps),
                ]
            )
        )
        result = check(rows, topology, **LIMITS)
        assert (steps[-1].word, result.errors) == (circuit.model.spell(goal), 0)
        assert planner.breaks_advisory or not result.warnings
        if steps[-1].limit:
            rows["time_ps"][-1] -= 1
            assert check(rows, topology, **LIMITS).findings


@pytest.mark.parametrize(("word", "expected"), [("1110", "is destructive"), ("110", "not a word")])
def test_a_bad_word_is_refused(cli, word, expected):
    code, _, err = cli("plan", "npc", "0000", word)
    assert (code, expected in err) == (2, True)
