"""New times for one leg of one pattern."""

from collections.abc import Sequence
from fractions import Fraction

from ...core.units import format_duration, nearest
from .constraints import Constraint, Gate, Moment, TimingRules
from .optimise import least_shifts
from .outcomes import NoRepair


def gates_of(switches: int, first_word: int, steps: Sequence[tuple[Moment, int]]) -> list[Gate]:
    """From the words that follow `first_word`, each with its start."""
    gates = [Gate(first_word >> switch & 1, []) for switch in range(switches)]
    before = first_word
    for moment, word in steps:
        for switch, gate in enumerate(gates):
            if (word ^ before) >> switch & 1:
                gate.edges.append(moment)
        before = word
    return gates


def solve(
    rules: TimingRules, gates: Sequence[Gate], order: list[Constraint], revive: bool = False
) -> dict[int, int]:
    """Pulses that the dead band swallows stay swallowed, unless there is no other way."""
    try:
        return least_shifts([*order, *rules.clauses(gates, revive)])
    except NoRepair as failure:
        if rules.dead_band and not revive:
            return solve(rules, gates, order, revive=True)
        if failure.conflicts and rules.dead_band:
            failure.conflicts.append(f"dead_band is {format_duration(rules.dead_band)}")
        if failure.conflicts and rules.period:
            failure.conflicts.append(f"the period stays {format_duration(nearest(rules.period))}")
        raise


def decimal_text(value: Fraction, like: str, decimals: int = 12) -> str:
    """With the decimal mark of `like`, and at least its decimals."""
    mark = "," if "," in like else "."
    least = len(tail) if (tail := like.partition(mark)[2]).isdecimal() else 0
    whole, fraction = divmod(nearest(value * 10**decimals), 10**decimals)
    digits = f"{fraction:0{decimals}}".rstrip("0").ljust(least, "0")
    return f"{whole}{mark}{digits}" if digits else str(whole)
