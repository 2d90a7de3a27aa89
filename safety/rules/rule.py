"""What a rule consists of: a formula that decides it, and the words that explain a finding."""

from collections.abc import Callable
from enum import IntEnum
from typing import Generic, TypeVar

import z3
from msgspec import Struct

from ..circuit.derive import Circuit
from ..circuit.model import Model
from ..results.result import Severity
from ..spec.limits import Limits
from .symbols import Term

Symbols = TypeVar("Symbols")


class Grade(IntEnum):
    """How badly a rule is broken. Of several ways at one time, the worst is reported."""

    ADVISORY_MARGINAL = 1
    MARGINAL = 2  # short by less than the capture's resolution
    ADVISORY = 3
    FIRM = 4

    @classmethod
    def of(cls, advisory: bool, marginal: bool) -> "Grade":
        return cls(cls.FIRM - advisory - 2 * marginal)

    @property
    def advisory(self) -> bool:
        return self in (Grade.ADVISORY, Grade.ADVISORY_MARGINAL)

    @property
    def marginal(self) -> bool:
        return self <= Grade.MARGINAL


class Formula(Struct, frozen=True):
    exercised: Term
    broken: Term
    undecided: Term = z3.BoolVal(False)  # if the trace ends here, it ends before a deadline
    late: Term = z3.IntVal(0)  # the mask of the switches that miss a deadline


class Evidence(Struct):
    """What the trace showed at a finding."""

    circuit: Circuit
    limits: Limits
    resolution: int
    time: int
    old: int
    new: int
    ages: list[int | None]  # of each old level; None before the switch's first edge
    lines: list[str]  # the fault line that opened the episode, or the lines that lost their level
    fault_time: int = 0
    late: int = 0  # the switches that missed a deadline
    until: int | None = None  # when the state ended, or the late switches were off
    trace_end: int = 0

    @property
    def model(self) -> Model:
        return self.circuit.model


class Wording(Struct, frozen=True):
    message: str
    consequence: str
    remedy: str
    switches: list[str]
    measured: int | None = None
    limit: int | None = None


class Rule(Struct, Generic[Symbols], frozen=True):
    name: str
    severity: Severity
    checks: str
    formula: Callable[[Symbols], Formula]
    describe: Callable[[Evidence], Wording]


def sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."


def on_off(level: int) -> str:
    return "on" if level else "off"
