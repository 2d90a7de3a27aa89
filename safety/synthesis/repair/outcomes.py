"""What a repair and a plan come to."""

from collections.abc import Sequence

from msgspec import Struct

from ...results.result import Result


class Change(Struct):
    line: int
    old: str
    new: list[str]


class Repair(Struct):
    content: bytes
    changes: list[Change]
    moved_ps: int
    result: Result  # of checking the content


class NoRepair(Exception):
    def __init__(self, cause: str, conflicts: Sequence[str] = ()) -> None:
        super().__init__(cause)
        self.cause = cause
        self.conflicts = list(dict.fromkeys(conflicts))


class PlanStep(Struct):
    word: str
    time_ps: int
    wait_ps: int  # since the step before
    limit: str | None  # that the wait is for
    on: list[str]
    off: list[str]


class Plan(Struct):
    start: str
    goal: str
    steps: list[PlanStep] | None  # None if there is no safe sequence
    breaks_advisory: bool
