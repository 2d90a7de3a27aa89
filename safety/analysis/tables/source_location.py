"""From a finding on the timeline back to the cell that has to change."""

from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from ...circuit.model import bare_level
from ...core.edges import Times
from ...core.errors import listed
from ...inputs.tables.grid import Cell
from ...inputs.tables.kinds import UNTIMED
from ...inputs.tables.pattern import PatternTable
from ...results.location import Location
from ...results.result import Finding, Waveform
from ...spec.limits import Limits
from .scenarios import Scenario, Timeline


class CellLocator:
    def __init__(self, table: PatternTable, timeline: Timeline, limits: Limits) -> None:
        self.file = table.grid.file
        self._table = table
        self._timeline = timeline
        self._limits = limits

    def _cell(self, rule: str, scenario: Scenario, index: int) -> Cell:
        """The command that made the step or, if it came too soon, the duration before it."""
        command, limits, dead_band = scenario.commands[index], self._limits, scenario.dead_band
        waits = {
            "dead-time": 0 if dead_band else limits.dead_time_min,
            "turn-on-order": limits.turn_on_delay,
            "turn-off-order": limits.turn_off_delay,
            "clamp-order": max(limits.turn_on_delay, limits.turn_off_delay),
            "min-pulse": limits.min_pulse + dead_band,
            "dead-time-long": 0 if dead_band else limits.idle_time + 1,
        }
        before = scenario.commands[index - 1]
        is_hasty = index > 0 and command.start - before.start < waits.get(rule, 0)
        return before.length_cell if is_hasty else command.cell

    def locate(self, rule: str, times: Times, places: Times) -> Iterator[Location]:
        for time, place in zip(times.tolist(), places.tolist(), strict=True):
            scenario, zero, index = self._timeline.origin(place)
            line = self._table.grid.line(self._cell(rule, scenario, index).start)
            yield Location(time - zero, line, scenario.pattern.name)

    def placed(self, findings: Sequence[Finding], places: Sequence[int]) -> Iterator[Finding]:
        return map(self._placed, findings, places)

    def _placed(self, finding: Finding, place: int) -> Finding:
        scenario, zero, index = self._timeline.origin(place)
        grid, offset = self._table.grid, self._cell(finding.rule, scenario, index).start
        message, remedy, order = finding.message, finding.remedy, self._table.level_order
        old, new = (
            bare_level(scenario.commands[i].level or "") for i in (max(index - 1, 0), index)
        )
        if old in order and new in order:
            first, last = sorted([order.index(old), order.index(new)])
            if skipped := list(order[first + 1 : last]):
                message = f"A direct step from {old} to {new}: {message}"
                remedy = f"pass through {listed(skipped)} on the way"
        if (
            index
            and scenario.pattern.repeats
            and scenario.commands[index].start == 0
            and not scenario.witness
        ):
            message += " This is where the pattern repeats, from its end to its start."
        is_timed = self._table.kind not in UNTIMED
        return replace(
            finding,
            time_ps=finding.time_ps - zero if is_timed else 0,
            message=message,
            remedy=remedy,
            file=grid.file,
            line=grid.line(offset),
            column=grid.column(offset),
            pattern=scenario.pattern.name,
            witness=scenario.witness,
            waveform=_own_part(finding.waveform, scenario, zero) if is_timed else None,
        )


def _own_part(waveform: Waveform | None, scenario: Scenario, zero: int) -> Waveform | None:
    """Without the rows of the scenarios beside it."""
    if waveform is None:
        return None
    times = [time - zero for time in waveform.times_ps]
    start = scenario.commands[0].start
    end = max(scenario.edges[-1][0] if scenario.edges else start, scenario.start)
    first = max(sum(time <= start for time in times) - 1, 0)
    kept = slice(first, sum(time <= end for time in times))
    shown = [max(time, start) for time in times[kept]]
    if scenario.enters and len(shown) == 1:
        shown = [scenario.start]
    return Waveform(
        times_ps=shown, levels={name: row[kept] for name, row in waveform.levels.items()}
    )
