"""Which reports a call writes, and where."""

from collections.abc import Collection, Sequence
from enum import StrEnum

from ..analysis.job import AnyJob
from ..core.errors import GateproofError, listed, quoted
from ..output.reports.json_report import report_json
from ..output.reports.text_report import report_lines
from ..results.result import Outcome, Result
from .destination import Destination, require_apart


class ReportFormat(StrEnum):
    TEXT = "text"
    JSON = "json"
    JUNIT = "junit"
    SARIF = "sarif"
    GITHUB = "github"
    HTML = "html"


def destinations(
    first: ReportFormat,
    output: str | None,
    others: Sequence[str],
    force: bool,
    sources: Collection[str],
    counterexample: str | None = None,
) -> list[tuple[ReportFormat, Destination]]:
    wanted = [(first, output)]
    for report in others:
        name, _, file = report.partition("=")
        if not file or name.lower() not in list(ReportFormat):
            remedy = f"write junit=FILE, or likewise any of {listed(list(ReportFormat))}"
            raise GateproofError(f"--report {quoted(report)} is not FORMAT=FILE", remedy)
        wanted.append((ReportFormat(name.lower()), file))
    require_apart([*(file for _, file in wanted), counterexample])
    return [(report_format, Destination(file, force, sources)) for report_format, file in wanted]


def write_report(
    report_format: ReportFormat,
    destination: Destination,
    named: Sequence[tuple[str, Outcome]],
    jobs: Sequence[AnyJob],
    list_all: bool,
) -> None:
    is_unusable = len(named) == 1 and not isinstance(named[0][1], Result)
    if report_format in (ReportFormat.TEXT, ReportFormat.JSON):
        # A file must not keep an earlier verdict. Elsewhere the error message says it all.
        if is_unusable and not destination.exists:
            return
        if report_format is ReportFormat.JSON:
            destination.text(report_json(named))
        else:
            destination.lines(report_lines(named, list_all))
    elif report_format is ReportFormat.HTML:
        from ..output.reports.html_report import report_html

        destination.text(report_html(named, jobs))
    else:
        from ..output.reports import ci_reports

        render = {
            "junit": ci_reports.junit,
            "sarif": ci_reports.sarif,
            "github": ci_reports.github,
        }[report_format]
        destination.text(render(named))
