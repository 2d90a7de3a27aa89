"""Wording that several report formats share."""

from collections.abc import Iterator

from msgspec import Struct

from ...core.errors import counted
from ...core.units import format_duration, format_instant
from ...inputs.tables.kinds import VECTORS
from ...results.result import SINE_PWM, SIZING, Finding, Result, Waived
from ...results.verdict import Outcome, verdict_of
from ...rules.catalog import TIMELESS

_SUBJECTS = {"timer": "timer settings", "hdl": "driver logic"}


class Annotation(Struct, frozen=True):
    """One thing that a CI system shows."""

    level: str  # error, warning or note
    rule: str
    text: str
    file: str | None
    line: int | None = None
    column: int | None = None


def verdict_word(outcome: Outcome) -> str:
    proof = outcome.proof if isinstance(outcome, Result) else None
    return (proof.outcome if proof else verdict_of(outcome)).upper()


def tally(result: Result) -> str:
    strictly = " (strict)" if result.verdict == "fail" and not result.errors else ""
    return f"{counted(result.errors, 'error')}, {counted(result.warnings, 'warning')}{strictly}"


def facts(result: Result) -> list[str]:
    if result.kind == SINE_PWM:
        return [result.topology, "3 legs", SINE_PWM]
    if result.kind == SIZING:
        return [result.topology, SIZING]
    known = [result.topology, counted(len(result.mapping), "leg")]
    if result.proof:
        return [*known, _SUBJECTS[result.kind]]
    if result.patterns:
        return [*known, f"{result.kind} with {counted(result.patterns, 'pattern')}"]
    span = format_duration(result.end_ps - result.start_ps)
    return [*known, f"{counted(result.edges, 'edge')} in {span}", resolution(result.resolution_ps)]


def resolution(picoseconds: int) -> str:
    return f"resolution {format_duration(picoseconds)}" if picoseconds else "times taken as exact"


def by_rule(result: Result) -> dict[str, list[Finding]]:
    """Errors first, among the rules and within each."""
    groups: dict[str, list[Finding]] = {rule: [] for rule in result.counts}
    for finding in sorted(result.findings, key=lambda finding: finding.severity):
        groups[finding.rule].append(finding)
    return dict(sorted(groups.items(), key=lambda g: all(f.severity != "error" for f in g[1][:1])))


def place(finding: Finding) -> str:
    parts = (str(part) for part in (finding.file, finding.line, finding.column) if part)
    return f"({':'.join(parts)})" if finding.line else ""


def whereabouts(finding: Finding, result: Result) -> str:
    owners = [f"leg {finding.leg}"] if finding.leg else []
    if finding.pattern:
        owners.append(f"pattern {finding.pattern}")
    has_time = finding.leg and result.kind != VECTORS and finding.rule not in TIMELESS
    return " of ".join(owners) + (f" at {format_instant(finding.time_ps)}" if has_time else "")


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
