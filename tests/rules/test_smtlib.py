import pytest
import z3

from gateproof.rules.catalog import GATE_RULES


@pytest.mark.parametrize("topology", ["npc", "tnpc", "anpc", "half-bridge"])
def test_the_export_parses_and_defines_every_rule(cli, topology):
    code, text, _ = cli("export", "smtlib", topology)
    solver = z3.Solver()
    solver.from_string(f"{text}(assert (or {' '.join(GATE_RULES)}))")
    assert (code, solver.check()) == (0, z3.sat)


@pytest.mark.parametrize(("age", "expected"), [(149_999, z3.sat), (150_000, z3.unsat)])
def test_the_export_holds_the_limits(cli, age, expected):
    _, text, _ = cli("export", "smtlib", "half-bridge", "--set", "dead_time_min=150ns")
    solver = z3.Solver()
    step = f"(not old.T1) new.T1 (not old.T2) (not new.T2) seen.T2 (= age.T2 {age})"
    solver.from_string(f"{text}(assert (and {step} dead-time))")
    assert solver.check() == expected


@pytest.mark.parametrize(("length", "expected"), [(9, z3.sat), (10, z3.unsat)])
def test_the_firing_rules_are_exported(cli, length, expected):
    solver = z3.Solver()
    question = f"(assert (trigger-too-short.least {length}.0 10.0 0.0))"
    solver.from_string(cli("export", "smtlib", "b6c")[1] + question)
    assert solver.check() == expected
