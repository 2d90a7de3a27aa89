"""From what the provers found out about each leg to one result."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Literal

from msgspec import Struct
from msgspec.structs import asdict, replace

from ...core.errors import GateproofError, listed
from ...core.toml_table import TomlTable
from ...inputs.mapping.wiring import Wiring
from ...results.coverage import NO_FAULT_LINE, idle_reasons
from ...results.result import Coverage, DeadTimes, Finding, Proof, Result, Verdict
from ...rules.catalog import RULES
from ...rules.switching.forbidden_states import UNKNOWN_LEVEL
from ..job import Job
from ..traces.summary import spec_notes
from .counterexample import Counterexample
from .scope import covers, severity

_OUTCOMES: dict[Verdict, Literal["proved", "refuted", "unknown"]] = {
    "pass": "proved",
    "fail": "refuted",
    "inconclusive": "unknown",
}
UNCONFIRMED = "the counterexample did not fail when it was checked as a trace"


class LegOutcome(Struct):
    """A rule that is neither proved nor refuted is unknown."""

    name: str
    proved: set[str] = set()
    refuted: dict[str, tuple[Finding, Counterexample]] = {}
    idle: set[str] = set()  # rules that nothing ever puts to the test
    turn_on: int | None = None  # the mask of the switches that can turn on, if that is known
    dead_times: dict[tuple[int, int], int] = {}  # the shortest
    obstacle: str = "the time ran out"
    notes: list[str] = []


class Proved(Struct, frozen=True):
    result: Result
    counterexample: Counterexample | None  # of the first finding


class Subject(Struct, frozen=True):
    """What was proved, and under which assumptions."""

    kind: str
    table: TomlTable
    wiring: Wiring
    assumptions: list[str]
    if_vacuous: str
    passing_settings: list[dict[str, str | int | float]] = []


def vacuous(table: TomlTable, cause: str, remedy: str) -> GateproofError:
    return table.error(None, f"a proof would be vacuous: {cause}", remedy)


def conclude(job: Job, subject: Subject, legs: Sequence[LegOutcome]) -> Proved:
    refutations = [leg.refuted[rule] for rule in RULES for leg in legs if rule in leg.refuted]
    refutations.sort(key=lambda refutation: refutation[0].severity)
    table = subject.table
    findings = [replace(found, file=table.file, line=table.line()) for found, _ in refutations]
    for leg in legs:
        if leg.turn_on == 0 and not findings:
            raise vacuous(table, f"no gate of leg {leg.name} can ever turn on", subject.if_vacuous)

    doubts = [doubt for leg in legs for doubt in _doubts(job, leg)]
    verdict: Verdict = "fail" if findings else "inconclusive" if doubts else "pass"
    outcomes, coverage = _by_rule(job, subject.wiring, legs)
    model = job.circuit.model
    dead_times = [
        DeadTimes(
            leg=leg.name,
            off=model.names[off],
            on=model.names[on],
            count=0,
            min_ps=leg.dead_times[off, on],
            median_ps=None,
            max_ps=None,
        )
        for leg in legs
        for off, on in model.hand_overs
        if (off, on) in leg.dead_times
    ]
    errors = sum(finding.severity == "error" for finding in findings)
    result = Result(
        input=table.file or "spec",
        verdict=verdict,
        reasons=doubts if verdict == "inconclusive" else [],
        topology=model.name,
        errors=errors,
        warnings=len(findings) - errors,
        counts=dict(Counter(finding.rule for finding in findings)),
        notes=list(dict.fromkeys([*doubts, *_notes(job, subject, legs)])),
        start_ps=0,
        end_ps=0,
        resolution_ps=0,
        edges=0,
        mapping=subject.wiring.mapping,
        converter=subject.wiring.converter,
        thresholds={},
        glitches_removed=0,
        limits_ps=asdict(job.spec.limits),
        coverage=coverage,
        dead_times=dead_times,
        findings=findings,
        waivers=[],
        kind=subject.kind,
        proof=Proof(
            outcome=_OUTCOMES[verdict],
            rules=outcomes,
            assumptions=subject.assumptions,
            shortest_dead_time_ps=min(
                (gap for leg in legs for gap in leg.dead_times.values()), default=None
            ),
            passing_settings=subject.passing_settings,
        ),
    )
    return Proved(result, refutations[0][1] if refutations else None)


def open_rules(job: Job, leg: LegOutcome) -> list[str]:
    decided = leg.proved | leg.refuted.keys()
    return [rule for rule in RULES if covers(job, rule) and rule not in decided]


def _doubts(job: Job, leg: LegOutcome) -> Iterator[str]:
    if rules := open_rules(job, leg):
        yield f"on leg {leg.name}, {listed(rules)} could not be decided: {leg.obstacle}"
    elif leg.turn_on is None and not leg.refuted:
        yield f"it is not known whether a gate of leg {leg.name} can turn on: {leg.obstacle}"
    if all(rule in leg.idle or not covers(job, rule) for rule in RULES):
        yield f"the spec leaves no rule to prove on leg {leg.name}"


def _by_rule(
    job: Job, wiring: Wiring, legs: Sequence[LegOutcome]
) -> tuple[dict[str, str], dict[str, Coverage]]:
    reasons = idle_reasons(job, wiring, "no input can put it to the test")
    outcomes, coverage = {}, {}
    for rule in RULES:
        tested = [leg for leg in legs if covers(job, rule) and rule not in leg.idle]
        if severity(job, rule) == "off":
            reasons[rule] = "turned off in the spec"
        elif rule == UNKNOWN_LEVEL.name:
            reasons[rule] = "a proof takes an undefined level as either 0 or 1"
        elif not covers(job, rule) and not reasons[rule].startswith("does not apply"):
            reasons[rule] = "only a warning; add --strict to prove it too"
        if any(rule in leg.refuted for leg in legs):
            outcomes[rule] = "refuted"
        elif any(rule not in leg.proved for leg in tested):
            outcomes[rule], reasons[rule] = "unknown", "it could not be decided"
        else:
            outcomes[rule] = "proved" if tested else "not checked"
        count = len(tested) if outcomes[rule] in ("proved", "refuted") else 0
        coverage[rule] = Coverage(exercised=count, reason=None if count else reasons[rule])
    return outcomes, coverage


def _notes(job: Job, subject: Subject, legs: Sequence[LegOutcome]) -> Iterator[str]:
    model = job.circuit.model
    yield from spec_notes(job, Counter())
    for leg in legs:
        yield from leg.notes
        if leg.turn_on is not None and (dark := model.names_in(~leg.turn_on)):
            yield f"{listed(dark)} of leg {leg.name} can never turn on"
    yield from subject.wiring.notes
    if not any(leg.fault_lines for leg in subject.wiring.legs):
        yield NO_FAULT_LINE
    if any(hazard.advisory for hazard in job.circuit.hazards) and not job.strict:
        yield f"the advisory hazards of {model.name} are warnings: add --strict to prove them too"
    if job.spec.waivers:
        yield "waivers do not apply to a proof"
