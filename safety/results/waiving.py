"""Setting aside the findings that a waiver covers, and reporting waivers that cover none."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import PurePath
from typing import Any, TypeVar

import numpy as np
from msgspec import Struct
from msgspec.structs import astuple, replace

from ..analysis.job import Terms
from ..analysis.traces.engine import Violations
from ..core.edges import Flags, Times
from ..rules.catalog import RULES
from .result import Finding, Outcome, Result, Waived

UNUSED_WAIVER = "unused-waiver"
Outcomes = TypeVar("Outcomes", bound=Outcome)


class Location(Struct, frozen=True):
    time: int
    line: int | None
    pattern: str | None


Locate = Callable[[str, Times, Times], Iterable[Location]]  # from a rule, times and places


class Waivers:
    def __init__(
        self, job: Terms, input_name: str, locate: Locate, rules: Collection[str] = RULES
    ) -> None:
        path = PurePath(input_name)
        waivers = [waiver for waiver in job.spec.waivers if waiver.rule in rules]
        self._waivers = [w for w in waivers if not w.input or path.match(w.input)]
        self._others = [w for w in waivers if job.is_whole_project and w not in self._waivers]
        self._locate = locate
        self._counts = [0] * len(self._waivers)
        self.applied: Counter[str] = Counter()  # by rule

    def concern(self, rule: str, leg: str) -> list[int]:
        return [i for i, w in enumerate(self._waivers) if w.rule == rule and w.leg in (None, leg)]

    def apply(self, violations: Violations, places: Times, leg: str) -> Flags:
        spots = self._locate(violations.rule, violations.times, places)
        times, lines, patterns = (
            np.array(column, object) for column in zip(*map(astuple, spots), strict=True)
        )
        waived = np.zeros(len(places), bool)
        for index in self.concern(violations.rule, leg):
            waiver = self._waivers[index]
            covers = ~waived & (times >= waiver.start) & (times <= waiver.end)
            if waiver.line is not None:
                covers &= lines == waiver.line
            if waiver.pattern is not None:
                covers &= patterns == waiver.pattern
            self._counts[index] += int(np.count_nonzero(covers))
            waived |= covers
        self.applied[violations.rule] += int(np.count_nonzero(waived))
        return waived

    def report(self) -> list[Waived]:
        counts = [*self._counts, *[0] * len(self._others)]
        return [
            Waived(
                rule=waiver.rule,
                scope=waiver.scope,
                reason=waiver.reason,
                count=count,
                file=waiver.table.file,
                line=waiver.table.line(),
            )
            for waiver, count in zip([*self._waivers, *self._others], counts, strict=True)
        ]


def with_unused_waivers(outcomes: Sequence[Outcomes], strict: Sequence[bool]) -> list[Outcomes]:
    """A waiver that none of the inputs used is a warning, on the first one that it concerns."""
    results = [outcome for outcome in outcomes if isinstance(outcome, Result)]
    settled = {replace(w, count=0) for result in results for w in result.waivers if w.count}
    finished: list[Any] = list(outcomes)
    for index, result in enumerate(outcomes):
        if not isinstance(result, Result):
            continue
        if unused := [
            waiver for waiver in result.waivers if not waiver.count and waiver not in settled
        ]:
            settled.update(unused)
            finished[index] = replace(
                result,
                verdict="fail" if strict[index] else result.verdict,
                reasons=[] if strict[index] else result.reasons,
                warnings=result.warnings + len(unused),
                counts=result.counts | {UNUSED_WAIVER: len(unused)},
                findings=[*result.findings, *map(_unused, unused)],
            )
    return finished


def _unused(waiver: Waived) -> Finding:
    return Finding(
        rule=UNUSED_WAIVER,
        severity="warning",
        leg="",
        time_ps=0,
        measured_ps=None,
        limit_ps=None,
        switches=[],
        message=f"The waiver of {waiver.rule} ({waiver.scope}) covers no finding.",
        consequence="It would hide a new fault in the same place.",
        remedy="remove it, or correct its place",
        file=waiver.file,
        line=waiver.line,
        waveform=None,
    )
