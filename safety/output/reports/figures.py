"""The figures of the HTML report: a finding, the dead times, and the shutdowns."""

from collections.abc import Iterator
from itertools import pairwise

from markupsafe import Markup
from msgspec import Struct
from msgspec.structs import replace

from ...circuit.derive import Circuit, Load
from ...circuit.model import Model
from ...core.errors import counted, listed
from ...core.units import format_duration, format_instant
from ...results.result import Figures, Finding, Result, Shutdown, Waveform
from ...rules.catalog import SHUTDOWN_RULES
from ...rules.shutdown.deadlines import FAULT_LATCH
from ...rules.switching.guards import obligations
from ...rules.switching.pulses import DEAD_TIME_LONG
from ..drawing.charts import histogram
from ..drawing.scene import Scene, scene
from ..drawing.timing import Span, timing

_DEADLINES = {rule.name for rule in SHUTDOWN_RULES if rule is not FAULT_LATCH}
_MOST_SHUTDOWNS = 9


class Figure(Struct, frozen=True):
    title: str
    drawing: Markup
    caption: str


class Section(Struct, frozen=True):
    title: str
    remark: str
    figures: list[Figure]
    is_grid: bool = False


def finding_waveform(finding: Finding, waveform: Waveform, dead_time: int) -> Markup:
    now, measured, limit = finding.time_ps, finding.measured_ps, finding.limit_ps
    is_state = limit is None and finding.rule != FAULT_LATCH.name
    start = now if is_state else now - ((limit if finding.rule in _DEADLINES else measured) or 0)
    spans = []
    if measured is not None:
        spans.append(Span(start, start + measured, f"measured {format_duration(measured)}"))
    if limit is not None:
        side = "most" if finding.rule in (*_DEADLINES, DEAD_TIME_LONG.name) else "least"
        spans.append(Span(start, start + limit, f"at {side} {format_duration(limit)}", True))
    length = max((span.end - start for span in spans), default=0) or dead_time or 1000
    view = start - length * 2 // 3, start + length * 2
    known = start + (measured or 0) if is_state else None
    return timing(waveform, now, view, spans, finding.switches, finding.message, known)


def _word(model: Model, waveform: Waveform, row: int) -> int | None:
    return model.word("".join(waveform.levels[name][row] for name in model.names))


def finding_scene(circuit: Circuit, finding: Finding, waveform: Waveform) -> Scene | None:
    """For a wait that is too short, the state of the real switches while one of them lags."""
    model, row = circuit.model, waveform.times_ps.index(finding.time_ps)
    old, new = (_word(model, waveform, index) for index in (max(row - 1, 0), row))
    if new is None:
        return None
    word, lead = new, f"The gates are {model.spell(new)}."
    risks = [
        duty.hazard
        for duty in obligations(circuit, new if old is None else old, new)
        if (duty.rule, model.names[duty.edge]) == (finding.rule, finding.switches[-1])
        and set(finding.switches) <= set(model.names_in(duty.hazard.on | duty.hazard.off))
    ]
    if risks and (word := new & ~risks[0].off | risks[0].on) != new:
        slow = listed(model.names_in(word ^ new))
        lead = f"{lead[:-1]}, but with {slow} lagging the leg is in {model.spell(word)}."
    drawn = scene(circuit, word, (*circuit.harmful_loads[word], Load.OUT)[0])
    return replace(drawn, caption=f"{lead} {drawn.caption}")


def dead_time_section(result: Result, figures: Figures) -> Section:
    least, most = (result.limits_ps.get(f"dead_time_{end}", 0) for end in ("min", "max"))
    charts = []
    for row, tally in zip(result.dead_times, figures.gaps, strict=False):
        if row.min_ps is not None and row.max_ps is not None:
            title = f"Leg {row.leg}: {row.off} off, {row.on} on"
            extremes = " to ".join(map(format_duration, dict.fromkeys((row.min_ps, row.max_ps))))
            faults = [
                f"; ✕ some too {what}"
                for what, is_so in (("short", row.min_ps < least), ("long", row.max_ps > most))
                if is_so
            ]
            caption = f"{counted(row.count, 'hand-over')} of {extremes}{''.join(faults)}"
            charts.append(Figure(title, histogram(tally, least, most, title), caption))
    remark = "The dashed lines are dead_time_min and dead_time_max. Heights are logarithmic."
    return Section("Dead times", remark, charts, is_grid=True)


def shutdown_section(model: Model, result: Result, figures: Figures) -> Section:
    shown = figures.shutdowns[:_MOST_SHUTDOWNS]
    remark = "Times count from the fault, and each dashed bar ends at a deadline."
    if len(shown) < figures.episodes:
        remark += f" These are the first {len(shown)} of {figures.episodes:,}, leg by leg."
    return Section("Shutdowns", remark, [_shutdown(model, result, one) for one in shown])


def _shutdown(model: Model, result: Result, shutdown: Shutdown) -> Figure:
    start, waveform = shutdown.time_ps, shutdown.waveform

    def deadline(since: int, key: str, what: str) -> Span:
        limit = result.limits_ps[key]
        return Span(since, since + limit, f"{what} within {format_duration(limit)}", True)

    spans = [deadline(start, "trip_time", "leg off")]
    if shutdown.faulted:
        spans = [deadline(start, "desat_reaction", "outer off")]
        for outer, inner in model.leaders:
            if (fall := next(_falls(waveform, model.names[outer], start), None)) is not None:
                spans.append(deadline(fall, "shutdown_delay_max", f"{model.names[inner]} off"))
        spans.append(deadline(start, "short_circuit_time", "leg off"))
    length = spans[-1].end - start
    falls = sorted(
        (fall - start, name)
        for name in model.names
        for fall in list(_falls(waveform, name, start))[:1]
    )
    caption = "; ".join(f"{name} went off after {format_duration(delay)}" for delay, name in falls)
    title = f"Leg {shutdown.leg}: {shutdown.line} at {format_instant(start)}"
    view = start - length // 8, start + length * 9 // 8
    drawing = timing(waveform, start, view, spans, [shutdown.line], title, shutdown.known_until_ps)
    return Figure(title, drawing, f"{caption or 'No switch went off'}.")


def _falls(waveform: Waveform, name: str, since: int) -> Iterator[int]:
    edges = zip(waveform.times_ps[1:], pairwise(waveform.levels[name]), strict=True)
    return (time for time, levels in edges if time >= since and levels == ("1", "0"))
