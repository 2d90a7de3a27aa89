"""One leg's way through a trace: its findings, its dead times, and what was not judged."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ...circuit.model import Model
from ...core.edges import Times
from ...core.errors import listed
from ...core.omission import OmissionKind
from ...core.units import NEVER, format_instant
from ...inputs.mapping.wiring import Leg
from ...results.collector import Collector
from ...results.histogram import Histogram
from ...results.result import DeadTimes, Tally
from ...rules.catalog import GATE_RULES
from ...rules.rule import Grade
from ...rules.shutdown.deadlines import FAULT_REPORT
from ...rules.switching.forbidden_states import UNKNOWN_LEVEL
from ..job import Job
from .engine import Violations
from .evidence import EvidenceRecorder, ShutdownRecorder
from .fast_engine import FAST_RULES, FastEngine
from .frames import Frame, LegFrame
from .smt_engine import SmtEngine

# With more different gaps than this, neighbouring ones are merged for the median.
MAX_DISTINCT_GAPS = 1 << 16


class GapStatistics(Histogram):
    """Count, minimum and maximum are exact. So is the median, unless `shift` is above 0."""

    def __init__(self) -> None:
        super().__init__(MAX_DISTINCT_GAPS)
        self._extremes: tuple[int, int] | None = None

    def measure(self, gaps: Times) -> None:
        if len(gaps):
            least, most = int(gaps.min()), int(gaps.max())
            earlier = self._extremes or (least, most)
            self._extremes = min(least, earlier[0]), max(most, earlier[1])
            self.add(gaps, least == most)

    def summary(self, leg: str, off: str, on: str) -> DeadTimes:
        count = int(self.counts.sum())
        least = median = most = None
        if self._extremes:
            least, most = self._extremes
            middle = np.searchsorted(self.counts.cumsum(), [(count - 1) // 2, count // 2], "right")
            median = max(least, (int(self.bins[middle].sum()) << self.shift) // 2)
        return DeadTimes(
            leg=leg, off=off, on=on, count=count, min_ps=least, median_ps=median, max_ps=most
        )


class DeadTimeTable:
    def __init__(self, model: Model, leg: str) -> None:
        self._leg = leg
        self._statistics = {
            (model.names[off], model.names[on]): GapStatistics() for off, on in model.hand_overs
        }

    def add(self, view: LegFrame) -> None:
        for statistics, steps in zip(self._statistics.values(), view.hand_overs, strict=True):
            statistics.measure(view.gaps.take(steps))

    @property
    def is_rounded(self) -> bool:
        return any(statistics.shift for statistics in self._statistics.values())

    def rows(self) -> list[DeadTimes]:
        return [gaps.summary(self._leg, *pair) for pair, gaps in self._statistics.items()]

    def tallies(self) -> list[Tally]:
        return [gaps.tally() for gaps in self._statistics.values()]


class LegCheck:
    def __init__(self, job: Job, leg: Leg, resolution: int, collector: Collector) -> None:
        self._collector = collector
        self.leg = leg
        self._job = job
        context = job.circuit, job.spec.limits, resolution, leg
        is_fast = job.engine == "fast" and GATE_RULES.keys() <= FAST_RULES
        self.engine = (FastEngine if is_fast else SmtEngine)(*context)
        self.dead_times = DeadTimeTable(job.circuit.model, leg.name)
        self.recorder = ShutdownRecorder(leg, job.spec.limits)
        self.steps = 0
        self.edges = 0
        self.errors = 0
        self._lost_levels = 0
        self.marginal = 0  # gaps that fall short by less than the resolution
        self.on_failure: Callable[[Times], None] | None = None  # is told their places
        self.evidence = EvidenceRecorder(*context, job.spec.input.skew)
        self._view: LegFrame | None = None
        self._judged_from: int | None = None
        self._level_from: dict[str, int] = {}

    def advance(self, frame: Frame) -> LegFrame:
        """Judge the next frame."""
        idle_time = self._job.spec.limits.idle_time
        view = self._view = LegFrame(frame, self.leg, self._job.circuit, idle_time, self._view)
        self.evidence.enter(view)
        for violations in self.engine.judge(view):
            for grade in Grade:
                if (has_grade := violations.grades == grade).any():
                    self._report(violations.only(has_grade), grade, frame)
        self.evidence.leave()
        self.dead_times.add(view)
        if self._job.wants_figures:
            self.recorder.advance(frame)

        self.steps += len(view.rows) if view.judged is None else int(np.count_nonzero(view.judged))
        changed = view.changed if frame.focus is None else view.changed[view.judged]
        self.edges += int(np.bitwise_count(changed).sum(dtype=np.int64))
        if self._judged_from is None and len(view.entries):
            self._judged_from = int(frame.times[view.entries[0]])
        for role, line in self.leg.lines.items():
            if role not in self._level_from and frame.known is not None and frame.known[line].any():
                self._level_from[role] = int(frame.times[frame.known[line].argmax()])
        return view

    def _report(self, found: Violations, grade: Grade, frame: Frame) -> None:
        usual = "warning" if grade.advisory else GATE_RULES[found.rule].severity
        severity = "warning" if grade.marginal else self._job.severity(found.rule, usual)
        places = frame.places[frame.row_at(found.times)]
        drafter = partial(self.evidence.drafts, found, severity)
        standing = self._collector.add(
            found.rule, severity, self.leg.name, found.times, places, drafter
        )
        self.errors += len(standing) if severity == "error" else 0
        self.marginal += len(standing) if grade.marginal else 0
        self._lost_levels += len(standing) if found.rule == UNKNOWN_LEVEL.name else 0
        if self.on_failure and self._job.fails_on(severity):
            self.on_failure(places[standing])

    def finish(self) -> None:
        """Report what was exercised on this leg, and what was not judged."""
        collector, name = self._collector, self.leg.name
        collector.exercised += self.engine.exercised
        collector.exercised[UNKNOWN_LEVEL.name] += self.steps + self._lost_levels
        omit = partial(collector.omit, leg=name)
        if blank := listed([role for role in self.leg.lines if role not in self._level_from]):
            message = f"leg {name} was not fully judged: {blank} never had a level"
            omit(OmissionKind.UNCERTAIN_LEVEL, blank, message, "drive it, or correct its mapping")
        if not self.steps:
            remedy = "capture the leg while it switches"
            omit(OmissionKind.NOT_EXERCISED, f"leg {name}", f"leg {name} never switched", remedy)
        if rules := listed(sorted(self._undecided() - {FAULT_REPORT.name})):
            message = (
                f"the trace ends before the deadline of {rules} on leg {name}, with a switch "
                "still on"
            )
            omit(OmissionKind.UNFINISHED, rules, message, "capture until the leg is off")
        if self.engine.gave_up:
            message = f"the solver gave up on leg {name}"
            omit(OmissionKind.UNFINISHED, f"leg {name}", message, "use --engine fast")

    def notes(self, start: int) -> Iterator[str]:
        name, gates = self.leg.name, self._job.circuit.model.names
        if self._judged_from not in (None, start):
            until = format_instant(self._judged_from or 0)
            yield f"leg {name} is not judged until {until}: before that, a gate has no level"
        for role, since in self._level_from.items():
            if role not in gates and since > start:
                until = format_instant(since)
                yield f"{role} has no level until {until}: a fault before that would go unseen"
        if self._view and self.steps:
            edges = zip(gates, self._view.last_edges(), strict=True)
            if idle := [gate for gate, edge in edges if edge == NEVER]:
                yield f"{listed(idle)} of leg {name} never switched: is each probe connected?"
        if self.dead_times.is_rounded:
            yield f"leg {name} has so many different dead times that their median is rounded down"
        if FAULT_REPORT.name in self._undecided():
            yield f"the trace ends before the error line was due for leg {name}: not checked"

    def _undecided(self) -> set[str]:
        return {rule for rule in self.engine.undecided() if not self._job.is_off(rule)}
