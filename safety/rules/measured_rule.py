"""Rules on measured quantities, such as a loss or a firing angle."""

from collections.abc import Callable
from typing import Any

import z3
from msgspec import Struct

from ..results.result import Severity


class Clause(Struct, frozen=True):
    """One way to break a rule. `broken` takes z3 terms, numbers or numpy arrays alike."""

    rule: str
    name: str
    severity: Severity
    broken: Callable[..., Any]
    consequence: str

    @property
    def symbols(self) -> tuple[str, ...]:
        code = self.broken.__code__
        return code.co_varnames[: code.co_argcount]

    def formula(self) -> Any:
        return self.broken(*map(z3.Real, self.symbols))


class MeasuredRule(Struct, frozen=True):
    checks: str
    why: str
    limits: tuple[tuple[str, str], ...]  # each key, with its default and origin
    clauses: tuple[Clause, ...]  # the gravest first

    @property
    def name(self) -> str:
        return self.clauses[0].rule

    @property
    def severity(self) -> Severity:
        return self.clauses[0].severity


def by_name(*criteria: MeasuredRule) -> dict[str, MeasuredRule]:
    return {criterion.name: criterion for criterion in criteria}


def exceeds(value: Any, limit: Any) -> Any:
    return value > limit


def falls_short(value: Any, limit: Any) -> Any:
    return value < limit
