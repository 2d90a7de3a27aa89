"""The tables of a result, for text and for HTML."""

from collections.abc import Sequence

from msgspec import Struct

from ...core.units import format_duration
from ...results.result import Result


class Table(Struct, frozen=True):
    title: str
    rows: list[list[str]]  # the first names the columns
    right: Sequence[int] = ()  # the columns of figures

    def without_blank_columns(self) -> "Table":
        kept = [i for i in range(len(self.rows[0])) if any(row[i] for row in self.rows[1:])]
        right = [new for new, old in enumerate(kept) if old in self.right]
        return Table(self.title, [[row[i] for i in kept] for row in self.rows], right)


def dead_times(result: Result) -> Table:
    if not result.dead_times:
        return Table("Dead times", [[]])
    least, most = (format_duration(result.limits_ps[f"dead_time_{end}"]) for end in ("min", "max"))
    if result.proof:
        rows = [[d.leg, d.off, d.on, format_duration(d.min_ps or 0)] for d in result.dead_times]
        title = f"Shortest dead times (required {least})"
        return Table(title, [["leg", "off", "on", "shortest"], *rows], (3,))
    rows = [["leg", "off", "on", "count", "min", "median", "max"]]
    for row in result.dead_times:
        gaps = (row.min_ps, row.median_ps, row.max_ps)
        texts = ["-" if gap is None else format_duration(gap) for gap in gaps]
        rows.append([row.leg, row.off, row.on, f"{row.count:,}", *texts])
    return Table(f"Dead times (required {least} to {most})", rows, range(3, 7))


def thresholds(result: Result) -> Table:
    rows = [
        [name, f"{levels.low_v:g} V", f"{levels.high_v:g} V", levels.origin]
        for name, levels in result.thresholds.items()
    ]
    return Table("Thresholds", [["signal", "low below", "high above", ""], *rows], (1, 2))


def signals_by_owner(result: Result) -> dict[str, str]:
    owners = {f"leg {leg}": signals for leg, signals in result.mapping.items()}
    return {
        owner: ", ".join(f"{role} = {signal}" for role, signal in signals.items())
        for owner, signals in (owners | {"converter": result.converter}).items()
        if signals
    }


def mapping(result: Result) -> Table:
    return Table("Mapping", [["of", "role = signal"], *map(list, signals_by_owner(result).items())])


def limits(result: Result) -> Table:
    rows = [[key, format_duration(value)] for key, value in result.limits_ps.items()]
    return Table("Limits", [["key", "value"], *rows], (1,))


def coverage(result: Result) -> Table:
    if result.proof:
        outcomes = result.proof.rules
        rows = [[rule, outcomes[rule], c.reason or ""] for rule, c in result.coverage.items()]
        return Table("Rules", [["rule", "outcome", "because"], *rows])
    rows = [
        [rule, f"{c.exercised:,}", f"{result.counts.get(rule, 0):,}", c.reason or ""]
        for rule, c in result.coverage.items()
    ]
    return Table(
        "Coverage", [["rule", "exercised", "findings", "not checked because"], *rows], (1, 2)
    )
