"""Counting every finding, and keeping only the first of them."""

import sys
from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import chain, islice, zip_longest

import numpy as np

from ..result import Finding, Severity
from ..rules.catalog import RULES
from ..rules.rule import Grade
from ..trace import Capture
from ..units import format_duration
from .engine import Hits
from .evidence import Sighting, Witness

WAVEFORMS_PER_RULE = 20
_SEVERITIES: tuple[Severity, ...] = ("error", "warning")


class Collector:
    def __init__(self, severities: Mapping[str, str], max_findings: int) -> None:
        self._severities = severities
        self._most = max_findings or sys.maxsize
        self._kept: dict[tuple[str, Severity], list[Sighting]] = defaultdict(list)
        self._fresh: dict[tuple[str, Severity], list[Sighting]] = defaultdict(list)
        self.counts: Counter[tuple[str, Severity]] = Counter()
        self.by_leg: Counter[str] = Counter()  # errors only
        self.silenced: Counter[str] = Counter()
        self.marginal = 0

    def add(self, hits: Hits, witness: Witness, leg: str) -> None:
        if self._severities.get(hits.rule) == "off":
            self.silenced[hits.rule] += len(hits.times)
            return
        is_error = np.array([False, *(self._is_error(hits.rule, grade) for grade in Grade)])
        errors = is_error[hits.grades]
        self.by_leg[leg] += int(np.count_nonzero(errors))
        self.marginal += int(np.count_nonzero(hits.grades <= Grade.MARGINAL))
        for severity, matches in zip(_SEVERITIES, (errors, ~errors), strict=True):
            chosen, key = np.flatnonzero(matches), (hits.rule, severity)
            if not len(chosen):
                continue
            self.counts[key] += len(chosen)
            kept = len(self._kept[key])
            if kept < self._most:
                chosen = chosen[: self._most - kept]
                sketches = WAVEFORMS_PER_RULE - kept
                self._fresh[key] += witness.sightings(hits, chosen, severity, sketches)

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

    def findings(self, capture: Capture, end: int) -> list[Finding]:
        """In order of time. Where not all fit, the rules take turns, errors first."""
        order = [(rule, severity) for severity in _SEVERITIES for rule in RULES]
        queues = [self._kept[key] for key in order if key in self._kept]
        for sighting in chain.from_iterable(queue[WAVEFORMS_PER_RULE:] for queue in queues):
            sighting.sketch = None
        in_turns = filter(None, chain.from_iterable(zip_longest(*queues)))
        rank = {name: index for index, name in enumerate(RULES)}
        chosen = sorted(
            islice(in_turns, self._most), key=lambda s: (s.evidence.time, s.leg, rank[s.rule])
        )
        lines = capture.lines([sighting.place for sighting in chosen])
        return [_finding(*pair, end) for pair in zip(chosen, lines, strict=True)]


def _finding(sighting: Sighting, line: int | None, end: int) -> Finding:
    evidence = sighting.evidence
    evidence.trace_end = end
    wording = RULES[sighting.rule].describe(evidence)
    message = wording.message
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
        line=line,
        waveform=sighting.sketch.waveform() if sighting.sketch else None,
    )
