"""The report for people: the verdict, the findings, and what the verdict rests on."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from ..check.hint import HINT
from ..errors import counted, listed
from ..result import Finding, Outcome, Result, overall_verdict, verdict_of
from ..units import format_duration
from .lines import Line, heading, table
from .phrases import waived, whereabouts
from .proof import SUBJECTS, proof_lines
from .waveform import waveform_lines

IN_FULL = 3
_STYLES = {
    "pass": "bold green",
    "fail": "bold red",
    "inconclusive": "bold yellow",
    "error": "bold red",
    "warning": "bold yellow",
}


def report_lines(outcomes: Sequence[tuple[str, Outcome]], list_all: bool) -> Iterator[Line]:
    if len(outcomes) > 1 or not isinstance(outcomes[0][1], Result):
        verdicts = [verdict_of(outcome) for _, outcome in outcomes]
        tally = ", ".join(f"{count} {verdict}" for verdict, count in Counter(verdicts).items())
        yield _verdict(
            overall_verdict(o for _, o in outcomes), f"{counted(len(outcomes), 'input')}: {tally}"
        )
        for (name, _), verdict in zip(outcomes, verdicts, strict=True):
            yield Line(f" {name}", verdict.ljust(12), _STYLES[verdict], indent=2, wraps=False)
    for _, outcome in outcomes:
        if isinstance(outcome, Result):
            if len(outcomes) > 1:
                yield Line()
            yield from result_lines(outcome, list_all)


def result_lines(result: Result, list_all: bool = False) -> Iterator[Line]:
    tally = f"{counted(result.errors, 'error')}, {counted(result.warnings, 'warning')}"
    strictly = " (strict)" * (result.verdict == "fail" and not result.errors)
    title = _verdict(result.verdict, f"{result.input}: {tally}{strictly}")
    yield title._replace(lead=result.proof.outcome.upper()) if result.proof else title
    yield Line(", ".join(_facts(result)), indent=2)
    for reason in result.reasons:
        yield Line(reason, "because ", "yellow", indent=2)
    for note in result.notes:
        if note.startswith(HINT):
            yield Line(note.removeprefix(HINT), HINT, "bold cyan", indent=2)
    yield from _findings(result, list_all)
    yield from _waivers(result)
    yield from proof_lines(result, result.proof) if result.proof else _dead_times(result)
    yield from _mapping(result)
    yield from _coverage(result)
    yield from note_lines(
        [n for n in result.notes if n not in result.reasons and not n.startswith(HINT)]
    )


def _facts(result: Result) -> list[str]:
    facts = [result.topology, counted(len(result.mapping), "leg")]
    if result.proof:
        return [*facts, SUBJECTS[result.kind]]
    if result.patterns:
        return [*facts, f"{result.kind} with {counted(result.patterns, 'pattern')}"]
    span = format_duration(result.end_ps - result.start_ps)
    return [*facts, f"{counted(result.edges, 'edge')} in {span}", resolution(result.resolution_ps)]


def resolution(picoseconds: int) -> str:
    return f"resolution {format_duration(picoseconds)}" if picoseconds else "times taken as exact"


def note_lines(notes: Sequence[str]) -> Iterator[Line]:
    if notes:
        yield from heading("Notes")
        yield from (Line(note, "- ", indent=2) for note in notes)


def _verdict(verdict: str, text: str) -> Line:
    return Line(f" {text}", verdict.upper(), _STYLES[verdict])


def _findings(result: Result, list_all: bool) -> Iterator[Line]:
    by_rule: dict[str, list[Finding]] = {rule: [] for rule in result.counts}
    for finding in sorted(result.findings, key=lambda finding: finding.severity):
        by_rule[finding.rule].append(finding)
    has_error = {rule: any(f.severity == "error" for f in by_rule[rule][:1]) for rule in by_rule}
    for rule in sorted(by_rule, key=lambda rule: not has_error[rule]):
        findings = by_rule[rule] if list_all else by_rule[rule][:IN_FULL]
        for finding in findings[:IN_FULL]:
            yield Line()
            yield from _in_full(finding, result)
        if findings[IN_FULL:]:
            yield Line()
        for finding in findings[IN_FULL:]:
            title = _title(finding, result)
            yield title._replace(text=f"{title.text}: {finding.message}")
        if unlisted := result.counts[rule] - len(findings):
            yield Line()
            yield Line(
                f"... and {unlisted:,} more of {rule}, {result.counts[rule]:,} in all "
                "(--max-findings 0 lists them)"
            )


def _title(finding: Finding, result: Result) -> Line:
    place = ":".join(str(part) for part in (finding.file, finding.line, finding.column) if part)
    text = f" {whereabouts(finding, result)}".rstrip() + f" ({place})" * bool(finding.line)
    return Line(text, f"{finding.severity}[{finding.rule}]", _STYLES[finding.severity], wraps=False)


def _in_full(finding: Finding, result: Result) -> Iterator[Line]:
    yield _title(finding, result)
    yield Line(finding.message, indent=2)
    for name, value in finding.witness.items():
        yield Line(value, f"{name}: ", "cyan", indent=2)
    yield Line(finding.consequence, indent=2)
    yield Line(finding.remedy, "help: ", "cyan", indent=2)
    if finding.story:
        yield Line(lead="how it comes about:", style="cyan", indent=2)
        yield from (Line(event, indent=4) for event in finding.story)
    yield from waveform_lines(finding, indent=4)


def _waivers(result: Result) -> Iterator[Line]:
    if used := [waiver for waiver in result.waivers if waiver.count]:
        yield from heading("Waived")
        yield from (Line(waived(waiver), "- ", indent=2) for waiver in used)


def _dead_times(result: Result) -> Iterator[Line]:
    if not result.dead_times:
        return
    least, most = (format_duration(result.limits_ps[f"dead_time_{end}"]) for end in ("min", "max"))
    yield from heading(f"Dead times (required {least} to {most})")
    rows = [["leg", "off", "on", "count", "min", "median", "max"]]
    for row in result.dead_times:
        gaps = (row.min_ps, row.median_ps, row.max_ps)
        texts = ["-" if gap is None else format_duration(gap) for gap in gaps]
        rows.append([row.leg, row.off, row.on, f"{row.count:,}", *texts])
    yield from table(rows, right=range(3, 7))


def _mapping(result: Result) -> Iterator[Line]:
    def spelt(signals: Mapping[str, str]) -> str:
        return ", ".join(f"{role} = {signal}" for role, signal in signals.items())

    yield from heading("Mapping")
    for leg, signals in result.mapping.items():
        yield Line(spelt(signals), f"leg {leg}: ", indent=2)
    if result.converter:
        yield Line(spelt(result.converter), "converter: ", indent=2)
    if result.thresholds:
        yield from heading("Thresholds")
        rows = [
            [name, f"{levels.low_v:g} V", f"{levels.high_v:g} V", levels.origin]
            for name, levels in result.thresholds.items()
        ]
        yield from table([["signal", "low below", "high above", ""], *rows], right=(1, 2))


def _coverage(result: Result) -> Iterator[Line]:
    exercised = [
        [rule, f"{coverage.exercised:,}", f"{result.counts.get(rule, 0):,}"]
        for rule, coverage in result.coverage.items()
        if coverage.exercised
    ]
    if exercised and not result.proof:
        yield from heading("Checked")
        yield from table([["rule", "exercised", "findings"], *exercised], right=(1, 2))
    by_reason: dict[str, list[str]] = {}
    for rule, coverage in result.coverage.items():
        if coverage.reason and not (result.proof and result.proof.rules[rule] == "unknown"):
            by_reason.setdefault(coverage.reason, []).append(rule)
    if by_reason:
        yield from heading("Not checked" if result.proof else "Never exercised")
        for reason, rules in by_reason.items():
            yield Line(f"{listed(rules)}: {reason}", "- ", indent=2)
