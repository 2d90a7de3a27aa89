"""The theorem behind a pass: with no finding, the real switches stay in allowed states.

A real switch may lag each edge by any time of its own, on top of a delay that all share: up to
the smaller of dead_time_min and turn_off_delay when it turns off, and up to turn_on_delay when it
turns on. The proof is by induction over the steps, for every value of the limits. Its invariant:
each hazard has a condition that is false, and has been for longer than its switch can lag.
"""

from collections.abc import Sequence

import z3
from msgspec import Struct

from gateproof.circuit.derive import Circuit
from gateproof.rules.catalog import STEP_RULES
from gateproof.rules.rule import Rule
from gateproof.rules.symbols import Step, Term, all_of, any_of


class Refutation(Struct, frozen=True):
    """A step without a finding after which the real switches can be in a forbidden state."""

    old: str
    new: str
    real: str


def refute_safety(circuit: Circuit, rules: Sequence[Rule[Step]] = STEP_RULES) -> Refutation | None:
    """None if these rules prove the theorem. Raises if z3 can show neither."""
    step = Step.of(circuit)
    switches = range(len(step.new))
    off_lag, on_lag, wait = z3.Ints("off_lag on_lag wait")
    real = [z3.Bool(f"real.{name}") for name in circuit.model.names]

    def caught_up(level: Term, seen: Term, age: Term) -> Term:
        return z3.Or(z3.Not(seen), age >= z3.If(level, on_lag, off_lag))

    def invariant(gates: list[Term], steady: list[Term]) -> Term:
        return all_of(
            any_of(
                z3.And(steady[i], gates[i] == bool(hazard.off >> i & 1))
                for i in circuit.model.indices(hazard.on | hazard.off)
            )
            for hazard in circuit.hazards
            if not hazard.advisory
        )

    steady_before = [caught_up(step.old[i], step.seen[i], step.age[i]) for i in switches]
    # At any time `wait` after the step, up to the next one.
    steady_after = [
        caught_up(
            step.new[i],
            z3.Or(step.seen[i], step.changes(i)),
            z3.If(step.changes(i), 0, step.age[i]) + wait,
        )
        for i in switches
    ]
    first_state = all_of(z3.Not(z3.Or(step.seen[i], step.changes(i))) for i in switches)
    solver = z3.Solver()
    solver.add(
        *(age > 0 for age in step.age),
        wait >= 0,
        off_lag >= 0,
        off_lag <= step.limits["dead_time_min"],
        off_lag <= step.limits["turn_off_delay"],
        on_lag >= 0,
        on_lag <= step.limits["turn_on_delay"],
        z3.Or(first_state, invariant(step.old, steady_before)),
        *(z3.Not(rule.formula(step).broken) for rule in rules),
        *(z3.Implies(steady_after[i], real[i] == step.new[i]) for i in switches),
    )
    if solver.check(any_of(step.changes(i) for i in switches), off_lag > 0, on_lag > 0) != z3.sat:
        raise RuntimeError("the proof is vacuous: the rules allow no step")

    if solver.check(z3.Not(step.allowed(real))) == z3.sat:
        found = solver.model()
        words = (
            "".join("01"[z3.is_true(found.eval(gate, model_completion=True))] for gate in gates)
            for gates in (step.old, step.new, real)
        )
        return Refutation(*words)
    holds = z3.And(step.allowed(real), invariant(step.new, steady_after))
    if solver.check(z3.Not(holds)) != z3.unsat:
        raise RuntimeError("z3 neither proved nor refuted the theorem")
    return None
