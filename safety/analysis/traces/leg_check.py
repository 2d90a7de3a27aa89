"""One leg's way through a trace, and what could not be checked on it."""

from collections.abc import Iterator

import numpy as np

from ...core.errors import listed
from ...core.units import NEVER, format_instant
from ...inputs.mapping.wiring import Leg
from ...results.collector import Collector
from ...rules.shutdown.deadlines import FAULT_REPORT
from ..job import Job
from .dead_times import DeadTimeTable
from .engine import Engine
from .evidence import EvidenceRecorder
from .fast_engine import FastEngine
from .frames import Frame, LegFrame
from .shutdown_recorder import ShutdownRecorder


class LegCheck:
    def __init__(self, job: Job, leg: Leg, resolution: int) -> None:
        self.leg = leg
        self._job = job
        context = job.circuit, job.spec.limits, resolution, leg
        self.engine = _engine_class(job.engine)(*context)
        self.dead_times = DeadTimeTable(job.circuit.model, leg.name)
        self.recorder = ShutdownRecorder(leg, job.spec.limits)
        self.steps = 0
        self.edges = 0
        self._witness = EvidenceRecorder(*context)
        self._view: LegFrame | None = None
        self._judged_from: int | None = None
        self._level_from: dict[str, int] = {}

    def advance(self, frame: Frame, collector: Collector) -> LegFrame:
        idle_time = self._job.spec.limits.idle_time
        view = self._view = LegFrame(frame, self.leg, self._job.circuit, idle_time, self._view)
        self._witness.enter(view)
        for violations in self.engine.judge(view):
            collector.add(violations, self._witness, self.leg.name)
        self._witness.leave()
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

    def doubts(self) -> Iterator[str]:
        """Reasons why this leg cannot pass, though it may have no finding."""
        name = self.leg.name
        if blank := [role for role in self.leg.lines if role not in self._level_from]:
            yield f"leg {name} was not fully judged: {listed(blank)} never had a level"
        if not self.steps:
            yield f"leg {name} never switched"
        if undecided := sorted(self._undecided() - {FAULT_REPORT.name}):
            yield (
                f"the trace ends before the deadline of {listed(undecided)} on leg {name}, "
                "with a switch still on"
            )
        if self.engine.gave_up:
            yield f"the solver gave up on leg {name}"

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
        return {rule for rule in self.engine.undecided() if self._job.severities.get(rule) != "off"}


def _engine_class(name: str) -> type[Engine]:
    if name == "fast":
        return FastEngine
    from .smt_engine import SmtEngine

    return SmtEngine
