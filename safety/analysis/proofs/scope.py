"""What a proof covers: the rules that are errors and, when it is strict, the warnings too."""

from msgspec.structs import replace

from ...rules.catalog import RULES
from ...rules.switching.forbidden_states import UNKNOWN_LEVEL
from ...rules.symbols import Step
from ..job import Job


def severity(job: Job, rule: str) -> str:
    return job.severities.get(rule, RULES[rule].severity)


def covers(job: Job, rule: str) -> bool:
    failing = ("error", "warning") if job.strict else ("error",)
    return rule != UNKNOWN_LEVEL.name and severity(job, rule) in failing


def within_scope(job: Job, rule: str, step: Step) -> Step:
    """Without the advisory hazards, unless these fail a check too."""
    if job.strict or job.severities.get(rule) == "error":
        return step
    return replace(step, hazards=tuple(hazard for hazard in step.hazards if not hazard.advisory))
