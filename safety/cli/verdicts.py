"""Judging a call's inputs, and writing its reports."""

import sys

from msgspec.structs import replace
from typer import Exit

from ..analysis.batch import Subject, Task, check_each
from ..analysis.job import AnyJob
from ..results.result import EXIT_CODES, Outcome, Result, overall_verdict
from .progress import progress_bar
from .reports import ReportFormat, destinations, write_report


class Call:
    def __init__(
        self,
        tasks: list[Task],
        output_format: ReportFormat,
        output: str | None,
        reports: list[str] | None,
        force: bool,
        counterexample: str | None = None,
    ) -> None:
        self.sources = {file for task in tasks for file in (*task.paths, *task.job.spec.files)}
        self._wanted = destinations(
            output_format, output, reports or [], force, self.sources, counterexample
        )
        if ReportFormat.HTML in dict(self._wanted):
            tasks = [replace(task, job=replace(task.job, wants_figures=True)) for task in tasks]
        self.tasks = tasks
        self.outcomes: list[Outcome] = []

    def run(self, list_all: bool) -> None:
        with progress_bar("checking") as progress:
            self.outcomes = check_each(self.tasks, progress)
        named = list(zip((task.name for task in self.tasks), self.outcomes, strict=True))
        jobs = [task.job for task in self.tasks]
        for report_format, destination in self._wanted:
            write_report(report_format, destination, named, jobs, list_all)

    def end(self) -> None:
        for outcome in self.outcomes:
            if not isinstance(outcome, Result):
                print(f"error: {outcome}", file=sys.stderr)
        raise Exit(EXIT_CODES[overall_verdict(self.outcomes)])


def judge_stress(subject: Subject, job: AnyJob) -> Result:
    from ..analysis.stress import stress_check  # only a call that needs it pays for the import

    return stress_check.judge_stress(subject, job)
