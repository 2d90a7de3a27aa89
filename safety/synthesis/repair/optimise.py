"""Turning the variables as little as will satisfy all clauses, with z3's optimiser.

Only the clauses that have been found broken go to z3. That keeps its problems small, and the
result is still the optimum, since it satisfies the others anyway.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import networkx as nx
import z3

from .constraints import Constraint, Gap
from .outcomes import NoRepair

_MILLISECONDS = 60_000


def least_shifts(clauses: Sequence[Constraint]) -> dict[int, int]:
    shifts: dict[int, int] = {}
    links: nx.Graph[Any] = nx.Graph()  # between clauses and their variables
    while broken := {i for i, clause in enumerate(clauses) if not clause.holds(shifts)}:
        links.add_nodes_from(broken)
        links.add_edges_from(
            (i, ("variable", variable)) for i in broken for variable in clauses[i].variables
        )
        for group in nx.connected_components(links):
            if group & broken:
                shifts |= _optimum(
                    [clauses[i] for i in sorted(i for i in group if isinstance(i, int))]
                )
    return {variable: shift for variable, shift in shifts.items() if shift}


def _optimum(clauses: Sequence[Constraint]) -> dict[int, int]:
    variables = sorted(set().union(*(clause.variables for clause in clauses)))
    later, earlier = (
        {variable: z3.Int(f"{way}{variable}") for variable in variables}
        for way in ("later", "earlier")
    )

    def holds(gap: Gap) -> Any:
        """In whole numbers with no common factor, on which z3 is far quicker."""
        steps: dict[int, Fraction] = defaultdict(Fraction)
        for sign, moment in ((1, gap.later), (-1, gap.earlier)):
            for variable, step in moment.variables:
                steps[variable] += sign * step
        missing = gap.least - (gap.later.now - gap.earlier.now)
        if not any(steps.values()):
            return z3.BoolVal(missing <= 0)
        scale = math.lcm(*(step.denominator for step in steps.values()))
        unit = Fraction(math.gcd(*(int(step * scale) for step in steps.values())), scale)
        moves = [
            int(step / unit) * (later[variable] - earlier[variable])
            for variable, step in steps.items()
        ]
        return z3.Sum(moves) >= math.ceil(missing / unit)

    formulas = [z3.Or([z3.And([*map(holds, option)]) for option in c.options]) for c in clauses]
    optimiser = z3.Optimize()
    optimiser.set(timeout=_MILLISECONDS)
    optimiser.add(*formulas, *(move >= 0 for move in (*later.values(), *earlier.values())))
    optimiser.minimize(z3.Sum([z3.IntVal(0), *later.values(), *earlier.values()]))
    # Among equals, delay an edge rather than advance one, as a dead band does.
    optimiser.minimize(z3.Sum([z3.IntVal(0), *earlier.values()]))
    outcome = optimiser.check()
    if outcome == z3.unknown:
        raise NoRepair("the optimiser gave up")
    if outcome == z3.unsat:
        raise NoRepair("these constraints conflict", _conflicts(clauses, formulas))
    model = optimiser.model()
    return {
        k: model.eval(later[k] - earlier[k], model_completion=True).as_long() for k in variables
    }


def _conflicts(clauses: Sequence[Constraint], formulas: Sequence[Any]) -> list[str]:
    solver = z3.Solver()
    solver.set("core.minimize", True)
    for index, formula in enumerate(formulas):
        solver.assert_and_track(formula, str(index))
    solver.check()
    return [
        clauses[index].label for index in sorted(int(str(name)) for name in solver.unsat_core())
    ]
