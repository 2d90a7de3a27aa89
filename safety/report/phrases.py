"""Wording that several report formats share."""

from collections.abc import Iterator
from typing import NamedTuple

from ..errors import counted
from ..patterns.kinds import VECTORS
from ..result import Finding, Outcome, Result, Waived
from ..units import format_instant


class Annotation(NamedTuple):
    """One thing that a CI system shows."""

    level: str  # error, warning or note
    rule: str
    text: str
    file: str | None
    line: int | None = None
    column: int | None = None


def whereabouts(finding: Finding, result: Result) -> str:
    if not finding.leg:
        return ""
    pattern = f" of pattern {finding.pattern}" if finding.pattern else ""
    time = "" if result.kind == VECTORS else f" at {format_instant(finding.time_ps)}"
    return f"leg {finding.leg}{pattern}{time}"


def waived(waiver: Waived) -> str:
    return f"{counted(waiver.count, 'finding')} of {waiver.rule} ({waiver.scope}): {waiver.reason}"


def annotations(name: str, outcome: Outcome) -> Iterator[Annotation]:
    """Anything but a pass has at least one error among these, so that it never shows as green."""
    if not isinstance(outcome, Result):
        text = f"{outcome.cause}\nhelp: {outcome.remedy}"
        yield Annotation("error", "unusable-input", text, outcome.file or name, outcome.line)
        return
    is_strict = outcome.verdict == "fail" and not outcome.errors
    for finding in outcome.findings:
        lead = whereabouts(finding, outcome)
        parts = [f"{lead}: {finding.message}" if lead else finding.message]
        parts += [f"{key}: {value}" for key, value in finding.witness.items()]
        text = "\n".join([*parts, finding.consequence, f"help: {finding.remedy}", *finding.story])
        level = "error" if is_strict else finding.severity
        yield Annotation(level, finding.rule, text, finding.file, finding.line, finding.column)
    if unlisted := outcome.errors + outcome.warnings - len(outcome.findings):
        text = f"{counted(unlisted, 'more finding')} not listed; --max-findings 0 lists all"
        yield Annotation("note", "more-findings", text, name)
    for reason in outcome.reasons:
        yield Annotation("error", "inconclusive", reason, name)
    for waiver in outcome.waivers:
        if waiver.count:
            yield Annotation("note", "waived", waived(waiver), waiver.file or name, waiver.line)
