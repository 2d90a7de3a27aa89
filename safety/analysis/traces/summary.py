"""What the results of traces and of tables have in common."""

from collections import Counter
from collections.abc import Iterator, Sequence

from msgspec import UNSET
from msgspec.structs import asdict, replace

from ...core.units import format_duration
from ...inputs.mapping.wiring import Wiring
from ...results.collector import Collector
from ...results.coverage import NO_FAULT_LINE, coverage, silenced_notes
from ...results.result import Figures, Finding, Result, Verdict
from ...rules.catalog import RULES
from ...rules.switching.forbidden_states import UNKNOWN_LEVEL
from ..job import Job
from .leg_check import LegCheck


def summarise(
    name: str,
    job: Job,
    wiring: Wiring,
    legs: Sequence[LegCheck],
    collector: Collector,
    findings: list[Finding],
    doubts: list[str],
    notes: list[str],
) -> Result:
    counts: Counter[str] = Counter()
    totals: Counter[str] = Counter()
    for (rule, severity), count in collector.counts.items():
        counts[rule] += count
        totals[severity] += count
    exercised = sum((leg.engine.exercised for leg in legs), Counter[str]())
    exercised[UNKNOWN_LEVEL.name] = sum(leg.steps for leg in legs) + counts[UNKNOWN_LEVEL.name]
    verdict: Verdict = "inconclusive" if doubts else "pass"
    if totals["error"] or (job.strict and totals["warning"]):
        verdict = "fail"
    every_note = [*doubts, *spec_notes(job, collector.silenced), *notes, *wiring.notes]
    if not any(leg.fault_lines for leg in wiring.legs):
        every_note.append(NO_FAULT_LINE)
    return Result(
        input=name,
        verdict=verdict,
        reasons=doubts if verdict == "inconclusive" else [],
        topology=job.circuit.model.name,
        errors=totals["error"],
        warnings=totals["warning"],
        counts={rule: counts[rule] for rule in RULES if counts[rule]},
        notes=list(dict.fromkeys(every_note)),
        start_ps=0,
        end_ps=0,
        resolution_ps=0,
        edges=sum(leg.edges for leg in legs),
        mapping=wiring.mapping,
        converter=wiring.converter,
        thresholds={},
        glitches_removed=0,
        limits_ps=asdict(job.spec.limits),
        coverage=coverage(job, wiring, exercised),
        dead_times=[row for leg in legs for row in leg.dead_times.rows()],
        findings=findings,
        waivers=collector.waivers.report() if collector.waivers else [],
        _figures=_figures(legs, collector) if job.wants_figures else UNSET,
    )


def _figures(legs: Sequence[LegCheck], collector: Collector) -> Figures:
    shutdowns = [shutdown for leg in legs for shutdown in leg.recorder.shutdowns()]
    return Figures(
        times={key: counts.tally() for key, counts in (collector.times or {}).items()},
        gaps=[tally for leg in legs for tally in leg.dead_times.tallies()],
        shutdowns=sorted(shutdowns, key=lambda shutdown: (shutdown.time_ps, not shutdown.faulted)),
        episodes=sum(leg.recorder.count for leg in legs),
    )


def with_digests(result: Result, digests: dict[str, str]) -> Result:
    return replace(result, _figures=replace(result._figures or Figures(), digests=digests))


def spec_notes(job: Job, silenced: Counter[str]) -> Iterator[str]:
    yield from job.spec.notes
    yield from silenced_notes(RULES, silenced)
    for key in ("dead_time_min", "turn_off_delay", "turn_on_delay"):
        if not job.spec.limits[key]:
            yield f"{key} is 0, so that wait is not checked"
    if skew := job.spec.input.skew:
        yield f"each limit between two gates is tightened by the skew of {format_duration(skew)}"
