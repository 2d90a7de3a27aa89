"""How often each rule was exercised, and why some never were."""

from collections import Counter
from collections.abc import Iterable, Iterator

from ..analysis.job import Job, Terms
from ..circuit.derive import StateClass
from ..core.errors import counted
from ..inputs.mapping.wiring import Wiring
from ..rules.catalog import RULES, SHUTDOWN_RULES
from .result import Coverage

NO_FAULT_LINE = "no fault line mapped: shutdown not checked"


def coverage(job: Job, wiring: Wiring, exercised: Counter[str]) -> dict[str, Coverage]:
    reasons = idle_reasons(job, wiring)
    return {rule: coverage_of(job, rule, exercised[rule], reasons[rule]) for rule in RULES}


def coverage_of(job: Terms, rule: str, exercised: int, reason: str) -> Coverage:
    if job.severities.get(rule) == "off":
        return Coverage(exercised=0, reason="turned off in the spec")
    return Coverage(exercised=exercised, reason=None if exercised else reason)


def silenced_notes(rules: Iterable[str], silenced: Counter[str]) -> Iterator[str]:
    for rule in rules:
        if count := silenced[rule]:
            yield f"{rule} is turned off in the spec; it would have had {counted(count, 'finding')}"


def idle_reasons(job: Job, wiring: Wiring, otherwise: str | None = None) -> dict[str, str]:
    """The reason that each rule has if it is never exercised. Later ones are the deeper ones."""
    circuit, model = job.circuit, job.circuit.model
    shutdown = [rule.name for rule in SHUTDOWN_RULES]
    reasons = dict.fromkeys(RULES, otherwise or "the input holds no such switching")
    reasons |= dict.fromkeys(
        shutdown, otherwise or "the trace holds no fault that reaches this deadline"
    )
    if not job.spec.limits.min_pulse:
        reasons["min-pulse"] = "min_pulse is not set"
    if "error" not in wiring.converter:
        reasons["fault-report"] = "no error line mapped"
    if not wiring.has_desat:
        needs_desat = ("desat-reaction", "desat-sequence", "desat-timeout", "fault-report")
        reasons |= dict.fromkeys(needs_desat, "no desat line mapped")
    fault_lines = [watch for leg in wiring.legs for watch in leg.fault_lines]
    if all(watch.faulted for watch in fault_lines):
        reasons["fault-stop"] = "no trip line mapped, and no other leg to stop"
    if not fault_lines:
        reasons |= dict.fromkeys(shutdown, NO_FAULT_LINE)

    has_order = any(hazard.off for hazard in circuit.hazards)
    applies = {
        "potentially-destructive-state": StateClass.POTENTIALLY_DESTRUCTIVE in circuit.classes,
        "turn-on-order": has_order,
        "turn-off-order": has_order,
        "clamp-order": bool(model.mask("clamp")),
        "desat-sequence": bool(model.leaders),
    }
    return reasons | {
        rule: f"does not apply to {model.name}" for rule in applies if not applies[rule]
    }
