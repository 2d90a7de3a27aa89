"""Checking a pattern table: each pattern as it is written, then what only a solver can answer."""

from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from ...core.edges import Times
from ...inputs.mapping.wiring import Wiring, bare_leg
from ...inputs.tables.pattern import PatternTable
from ...inputs.tables.vector_table import VectorTable
from ...results.collector import Collector
from ...results.result import Coverage, Result
from ...results.waiving import Waivers
from ...rules.switching.forbidden_states import UNKNOWN_LEVEL
from ..job import Job
from ..traces.leg_check import LegCheck
from ..traces.summary import summarise
from .scenarios import Scenario, Timeline, whole_pattern
from .source_location import CellLocator


class TableCheck:
    def __init__(self, table: PatternTable, job: Job) -> None:
        self.table = table
        self.job = job
        limits, names = job.spec.limits, job.circuit.model.names
        waits = limits.dead_time_min, limits.turn_off_delay, limits.turn_on_delay, limits.min_pulse
        # After this, no earlier command bears on a lower limit; after the horizon, on any rule.
        self.settling = table.dead_band + job.spec.input.skew + max(waits) + 1
        self.horizon = self.settling + limits.idle_time
        self._timeline = Timeline(len(names), self.horizon, table.grid.file)
        self._blame = CellLocator(table, self._timeline, limits)
        self.waivers = Waivers(job, table.grid.file, self._blame.spots)
        self._collector = Collector(job.severities, job.max_findings, self.waivers)
        self._collector.on_failures = self._note_failures
        self._collector.strict = job.strict
        self.failed: dict[int, Scenario] = {}  # by id
        self._legs = {name: bare_leg(name, job.circuit.model) for name in table.mapping}

    def _note_failures(self, places: Times) -> None:
        for place in places.tolist():
            scenario = self._timeline.origin(place)[0]
            self.failed[id(scenario)] = scenario

    def judge(self, leg: str, scenarios: Sequence[Scenario], has_delays: bool = False) -> LegCheck:
        """Where the gates have delays of their own, the limits need no margin for skew."""
        spec = self.job.spec
        job = (
            replace(self.job, spec=replace(spec, limits=spec.bare_limits))
            if has_delays
            else self.job
        )
        check = LegCheck(job, self._legs[leg], resolution=0)
        check.advance(self._timeline.frame(scenarios), self._collector)
        self._collector.end_frame()
        return check

    def result(self) -> Result:
        table, settings = self.table, self.job.spec.input
        legs = [self.judge(leg, list(self._written(leg))) for leg in self._legs]
        doubts = [doubt for leg in legs for doubt in leg.doubts()]
        notes, highest = [*table.grid.notes, *table.notes], None
        is_range = table.periods is not None and table.periods[0] < table.periods[1]
        can_change = len(table.patterns) > 1 and not isinstance(table, VectorTable)
        changes = can_change and settings.change_at not in (None, "never")
        if not isinstance(table, VectorTable) and (is_range or changes or settings.skew):
            from .table_search import TableSearch

            search = TableSearch(self, changes)
            search.run()
            doubts, notes, highest = (
                doubts + search.doubts,
                notes + search.notes,
                search.highest_safe,
            )
        if can_change and settings.change_at is None:
            notes.append(
                "change_at is not set, so changes from one pattern to another are not checked"
            )
        placed = self._collector.findings(self._timeline.end, settings.skew)
        findings = [self._blame.placed(finding, place) for finding, place in placed]
        findings.sort(key=lambda finding: (finding.line or 0, finding.time_ps, finding.leg))
        wiring = Wiring((), tuple(self._legs.values()), table.mapping, {}, ())
        result = summarise(
            table.grid.file, self.job, wiring, legs, self._collector, findings, doubts, notes
        )
        unchecked = {UNKNOWN_LEVEL.name: "a table has no x or z"}
        if isinstance(table, VectorTable) and settings.dead_band is None:
            unchecked |= dict.fromkeys(("dead-time", "dead-time-long"), "dead_band is not set")
            result = replace(result, dead_times=[])
        is_timed = not isinstance(table, VectorTable)
        if not is_timed:
            unchecked["min-pulse"] = "the table has no times"
        return replace(
            result,
            kind=table.kind,
            patterns=len(table.patterns),
            end_ps=max(table.clock()(pattern.period) for pattern in table.patterns)
            if is_timed
            else 0,
            coverage=result.coverage
            | {r: Coverage(exercised=0, reason=why) for r, why in unchecked.items()},
            highest_safe_frequency_hz=highest,
        )

    def _written(self, leg: str) -> Iterator[Scenario]:
        for pattern in self.table.patterns:
            yield whole_pattern(self.table, pattern, leg, self.horizon)
        if isinstance(self.table, VectorTable):
            from .vector_changes import vector_joins

            yield from vector_joins(self.table, leg, self.job.spec.input, self.horizon)
