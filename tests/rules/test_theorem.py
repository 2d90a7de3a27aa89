import pytest
from theorem import refute_safety

from gateproof.analysis.job import circuit_of
from gateproof.rules.catalog import STEP_RULES
from gateproof.spec.spec import load_spec

RESTS_ON = {
    "npc": ["dead-time", "turn-on-order", "turn-off-order"],
    "tnpc": ["dead-time"],
    "anpc": ["dead-time", "turn-on-order", "turn-off-order", "clamp-order"],
    "half-bridge": ["dead-time"],
    "h-bridge": ["dead-time"],
    "npc4": ["dead-time", "turn-on-order", "turn-off-order"],
    "npc5": ["dead-time", "turn-on-order", "turn-off-order"],
}


@pytest.mark.parametrize("topology", RESTS_ON)
def test_without_a_finding_the_real_switches_stay_in_allowed_states(topology):
    assert refute_safety(circuit_of(load_spec(topology=topology))) is None


@pytest.mark.parametrize(
    ("topology", "removed"), [(t, rule) for t, rules in RESTS_ON.items() for rule in rules]
)
def test_the_proof_fails_without_any_one_of_its_rules(topology, removed):
    circuit = circuit_of(load_spec(topology=topology))
    found = refute_safety(circuit, [rule for rule in STEP_RULES if rule.name != removed])
    assert circuit.allowed(int(found.new[::-1], 2))
    assert not circuit.allowed(int(found.real[::-1], 2))
