"""Counting every finding, and keeping only the first of them."""

import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain, islice, zip_longest
from typing import TypeVar

import numpy as np

from ..analysis.traces.engine import Violations
from ..analysis.traces.evidence import EvidenceRecorder, Sighting
from ..core.edges import Times
from ..core.units import format_duration
from ..rules.catalog import RULES
from ..rules.rule import Grade
from ..rules.shutdown.deadlines import DESAT_SEQUENCE
from ..rules.switching.order import ORDER_RULES
from ..rules.switching.pulses import DEAD_TIME_LONG
from .histogram import Histogram
from .result import Finding, Severity
from .waiving import Waivers

T = TypeVar("T")

WAVEFORMS_PER_RULE = 20
MOST_TIMES = 2048
_BETWEEN_GATES = {rule.name for rule in (*ORDER_RULES, DEAD_TIME_LONG, DESAT_SEQUENCE)}
_SEVERITIES: tuple[Severity, ...] = ("error", "warning")


def in_turns(queues: Iterable[Iterable[T]], most: int) -> Iterator[T]:
    """The first of each queue, then the second of each, and so on."""
    return islice(filter(None, chain.from_iterable(zip_longest(*queues))), most)


class Collector:
    def __init__(
        self, severities: Mapping[str, str], max_findings: int, waivers: Waivers | None = None
    ) -> None:
        self.waivers = waivers
        self._severities = severities
        self._most = max_findings or sys.maxsize
        self._kept: dict[tuple[str, Severity], list[Sighting]] = defaultdict(list)
        self._fresh: dict[tuple[str, Severity], list[Sighting]] = defaultdict(list)
        self.counts: Counter[tuple[str, Severity]] = Counter()
        self.by_leg: Counter[str] = Counter()  # errors only
        self.silenced: Counter[str] = Counter()
        self.marginal = 0
        self.on_failures: Callable[[Times], None] | None = None  # is told their places
        self.times: dict[tuple[str, Severity], Histogram] | None = None  # gathered on request
        self.strict = False  # whether a warning is a failure

    def add(self, violations: Violations, witness: EvidenceRecorder, leg: str) -> None:
        if self._severities.get(violations.rule) == "off":
            self.silenced[violations.rule] += len(violations.times)
            return
        if self.waivers and self.waivers.concern(violations.rule, leg):
            violations = violations.without(
                self.waivers.apply(violations, witness.places(violations.times), leg)
            )
        is_error = np.array([False, *(self._is_error(violations.rule, grade) for grade in Grade)])
        errors = is_error[violations.grades]
        self.by_leg[leg] += int(np.count_nonzero(errors))
        if self.on_failures:
            self.on_failures(witness.places(violations.times[errors | self.strict]))
        self.marginal += int(np.count_nonzero(violations.grades <= Grade.MARGINAL))
        for severity, matches in zip(_SEVERITIES, (errors, ~errors), strict=True):
            chosen, key = np.flatnonzero(matches), (violations.rule, severity)
            if not len(chosen):
                continue
            self.counts[key] += len(chosen)
            if self.times is not None:
                self.times.setdefault(key, Histogram(MOST_TIMES)).add(violations.times[chosen])
            kept = len(self._kept[key])
            if kept < self._most:
                chosen = chosen[: self._most - kept]
                sketches = WAVEFORMS_PER_RULE - kept
                self._fresh[key] += witness.sightings(violations, chosen, severity, sketches)

    def end_frame(self) -> None:
        """Every leg has offered its first findings: keep the earliest."""
        for key, fresh in self._fresh.items():
            kept = self._kept[key]
            kept += sorted(fresh, key=lambda sighting: sighting.evidence.time)
            del kept[self._most :]
        self._fresh.clear()

    def _is_error(self, rule: str, grade: Grade) -> bool:
        default = "warning" if grade.advisory else RULES[rule].severity
        return not grade.marginal and self._severities.get(rule, default) == "error"

    def findings(self, end: int, skew: int) -> list[tuple[Finding, int]]:
        """In order of time, with their places. If not all fit, rules take turns, errors first."""
        order = [(rule, severity) for severity in _SEVERITIES for rule in RULES]
        queues = [self._kept[key] for key in order if key in self._kept]
        for sighting in chain.from_iterable(queue[WAVEFORMS_PER_RULE:] for queue in queues):
            sighting.sketch = None
        rank = {name: index for index, name in enumerate(RULES)}
        chosen = sorted(
            in_turns(queues, self._most), key=lambda s: (s.evidence.time, s.leg, rank[s.rule])
        )
        return [(_finding(sighting, end, skew), sighting.place) for sighting in chosen]


def _finding(sighting: Sighting, end: int, skew: int) -> Finding:
    evidence = sighting.evidence
    evidence.trace_end = end
    wording = RULES[sighting.rule].describe(evidence)
    message = wording.message
    if skew and wording.limit is not None and sighting.rule in _BETWEEN_GATES:
        message += f" That allows for a skew of {format_duration(skew)}."
    if sighting.grade.marginal:
        message += (
            " That is short by less than the capture's resolution of "
            f"{format_duration(evidence.resolution)}, so it may be sound: sample faster to be sure."
        )
    return Finding(
        rule=sighting.rule,
        severity=sighting.severity,
        leg=sighting.leg,
        time_ps=evidence.time,
        measured_ps=wording.measured,
        limit_ps=wording.limit,
        switches=wording.switches,
        message=sys.intern(message),
        consequence=sys.intern(wording.consequence),
        remedy=sys.intern(wording.remedy),
        line=None,
        waveform=sighting.sketch.waveform() if sighting.sketch else None,
    )
