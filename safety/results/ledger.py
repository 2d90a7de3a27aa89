"""Findings of the rules on measured quantities: all are counted, and the first are kept."""

import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import z3
from msgspec import Struct
from msgspec.structs import replace

from ..analysis.job import Terms
from ..analysis.traces.engine import Violations
from ..core.edges import Flags, Times
from ..rules.measured_rule import Clause, MeasuredRule
from .collector import MOST_TIMES, WAVEFORMS_PER_RULE, in_turns
from .coverage import coverage_of, silenced_notes
from .histogram import Histogram
from .result import Coverage, Figures, Finding, Result, Severity, Waveform
from .waiving import Location, Waivers

Lines = Callable[[Sequence[int]], Sequence[int | None]]


class Measurement(Struct, frozen=True):
    message: str
    remedy: str
    devices: list[str]
    measured: float | None = None
    limit: float | None = None
    unit: str | None = None
    waveform: Callable[[], Waveform] | None = None


class _Entry(Struct, frozen=True):
    time: int
    leg: str
    place: int  # under 0 if the finding belongs to no row
    pattern: str | None
    clause: Clause
    remark: Measurement


class Ledger:
    def __init__(
        self, job: Terms, rules: Mapping[str, MeasuredRule], file: str, lines: Lines | None = None
    ) -> None:
        self.pattern: str | None = None  # of what is judged next
        self.unchecked: dict[str, str] = {}  # why a rule may never be exercised
        self.notes: list[str] = []
        self.doubts: list[str] = []
        self._job = job
        self._rules = rules
        self.file = file
        self._lines = lines
        self._most = job.max_findings or sys.maxsize
        self._waivers = Waivers(job, file, self._spots, rules)
        self._kept: dict[tuple[str, Severity], list[_Entry]] = defaultdict(list)
        self._times: dict[tuple[str, Severity], Histogram] = {}
        self._counts: Counter[tuple[str, Severity]] = Counter()
        self._exercised: Counter[str] = Counter()
        self._silenced: Counter[str] = Counter()

    def breaks(self, clause: Clause, *values: Any) -> Flags:
        """For arrays of the clause's quantities. The SMT engine puts each case to z3."""
        columns = np.broadcast_arrays(*map(np.atleast_1d, values))
        if self._job.engine != "smt":
            return np.asarray(clause.broken(*columns), bool)
        formula, symbols = clause.formula(), [z3.Real(name) for name in clause.symbols]
        cases = zip(*(column.tolist() for column in columns), strict=True)
        terms = (z3.substitute(formula, *zip(symbols, map(_real, c), strict=True)) for c in cases)
        return np.array([z3.is_true(z3.simplify(term)) for term in terms], bool)

    def judge(
        self, clause: Clause, leg: str, time: int, remark: Measurement, *values: float
    ) -> None:
        """One case that belongs to no row. Without `values`, it takes the remark's two figures."""
        self.exercise(clause.rule)
        if self.breaks(clause, *(values or (remark.measured, remark.limit)))[0]:
            self.add(clause, leg, np.array([time]), np.array([-1]), lambda _: remark)

    def cannot_check(self, rule: str, reason: str) -> None:
        """For a rule that the user asked for, so that its absence is no pass."""
        self.unchecked[rule] = reason
        if self._job.severities.get(rule) != "off":
            self.doubts.append(f"{rule} could not be checked: {reason}")

    def exercise(self, rule: str, count: int = 1) -> None:
        self._exercised[rule] += count

    def add(
        self,
        clause: Clause,
        leg: str,
        times: Times,
        places: Times,
        remark: Callable[[int], Measurement],
        where: Flags | None = None,
    ) -> None:
        """Times rise. `remark` is asked, by index, only for the findings that are kept."""
        rule, chosen = clause.rule, np.arange(len(times)) if where is None else where.nonzero()[0]
        setting = self._job.severities.get(rule, clause.severity)
        if setting == "off":
            self._silenced[rule] += len(chosen)
            return
        if len(chosen) and self._waivers.concern(rule, leg):
            violations = Violations(rule, times[chosen], np.zeros(len(chosen), np.uint8))
            chosen = chosen[~self._waivers.apply(violations, places[chosen], leg)]
        if not len(chosen):
            return
        key: tuple[str, Severity] = rule, "error" if setting == "error" else "warning"
        self._counts[key] += len(chosen)
        if self._job.wants_figures:
            self._times.setdefault(key, Histogram(MOST_TIMES)).add(times[chosen])
        kept = self._kept[key]
        if len(kept) == self._most:
            chosen = chosen[times[chosen] < kept[-1].time]
        kept += [
            _Entry(int(times[i]), leg, int(places[i]), self.pattern, clause, remark(i))
            for i in chosen[: self._most].tolist()
        ]
        kept.sort(key=lambda entry: entry.time)
        del kept[self._most :]

    def _lines_of(self, places: Sequence[int]) -> list[int | None]:
        rows = [place for place in places if place >= 0]
        lines = dict(zip(rows, self._lines(rows), strict=True)) if self._lines and rows else {}
        return [lines.get(place) for place in places]

    def _spots(self, _: str, times: Times, places: Times) -> Iterator[Location]:
        pairs = zip(times.tolist(), self._lines_of(places.tolist()), strict=True)
        return (Location(time, line, self.pattern) for time, line in pairs)

    def _findings(self, earlier: list[Finding]) -> list[Finding]:
        """If not all fit, rules take turns, errors first."""
        queues: dict[tuple[Severity, str], list[Finding]] = defaultdict(list)
        for finding in earlier:
            queues[finding.severity, finding.rule].append(finding)
        for (rule, severity), entries in self._kept.items():
            lines = self._lines_of([entry.place for entry in entries])
            queues[severity, rule] = [
                _finding(entry, severity, self.file, line, is_drawn=index < WAVEFORMS_PER_RULE)
                for index, (entry, line) in enumerate(zip(entries, lines, strict=True))
            ]
        chosen = in_turns((queues[key] for key in sorted(queues)), self._most)
        return sorted(chosen, key=lambda finding: (finding.time_ps, finding.leg))

    def _coverage(self, rule: str) -> Coverage:
        reason = self.unchecked.get(rule, "the input holds no such case")
        return coverage_of(self._job, rule, self._exercised[rule], reason)

    def onto(self, result: Result) -> Result:
        """The result, with these rules' findings added to its own."""
        counts, totals = Counter[str](), Counter(error=result.errors, warning=result.warnings)
        for (rule, severity), count in self._counts.items():
            counts[rule] += count
            totals[severity] += count
        fails = totals["error"] or (self._job.strict and totals["warning"])
        reasons = [] if fails else list(dict.fromkeys([*result.reasons, *self.doubts]))
        silenced = silenced_notes(self._rules, self._silenced)
        if self._job.wants_figures:
            figures = result._figures or Figures()
            times = figures.times | {key: tally.tally() for key, tally in self._times.items()}
            result = replace(result, _figures=replace(figures, times=times))
        return replace(
            result,
            verdict="fail" if fails else "inconclusive" if reasons else "pass",
            reasons=reasons,
            errors=totals["error"],
            warnings=totals["warning"],
            counts=result.counts | {rule: counts[rule] for rule in self._rules if counts[rule]},
            notes=list(dict.fromkeys([*self.doubts, *result.notes, *silenced, *self.notes])),
            coverage=result.coverage | {rule: self._coverage(rule) for rule in self._rules},
            findings=self._findings(result.findings),
            parameters=self._job.parameters,
            waivers=[*result.waivers, *self._waivers.report()],
        )


def _real(value: float) -> Any:
    return z3.Q(*float(value).as_integer_ratio())


def _finding(
    entry: _Entry, severity: Severity, file: str, line: int | None, is_drawn: bool
) -> Finding:
    remark = entry.remark
    measured, limit = (
        round(value * 1e12) if value is not None and remark.unit == "s" else None
        for value in (remark.measured, remark.limit)
    )
    return Finding(
        rule=entry.clause.rule,
        severity=severity,
        leg=entry.leg,
        time_ps=entry.time,
        measured_ps=measured,
        limit_ps=limit,
        switches=remark.devices,
        message=remark.message,
        consequence=entry.clause.consequence,
        remedy=remark.remedy,
        line=line,
        waveform=remark.waveform() if remark.waveform and is_drawn else None,
        file=file,
        pattern=entry.pattern,
        measured=remark.measured,
        limit=remark.limit,
        unit=remark.unit,
    )
