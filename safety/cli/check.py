import sys
from enum import StrEnum
from typing import Annotated

from typer import Argument, Option

from ..analysis.batch import Task
from ..analysis.job import DEFAULT_MAX_FINDINGS, AnyJob, prepare_any
from ..analysis.tasks import project_tasks, tasks_for
from ..core.errors import GateproofError
from ..results.result import Outcome, Result
from ..spec.spec import Spec, load_spec
from . import options
from .destination import Destination
from .reports import ReportFormat
from .verdicts import Call, judge_stress


class EngineName(StrEnum):
    FAST = "fast"
    SMT = "smt"


def check(
    inputs: Annotated[
        list[str] | None,
        Argument(
            metavar="[INPUT]...", help="Captures or tables. Default: those in gateproof.toml."
        ),
    ] = None,
    topology: options.AnyTopology = None,
    spec: options.SpecFile = None,
    settings: options.Settings = None,
    merge: options.Merge = False,
    strict: options.Strict = False,
    engine: Annotated[EngineName, Option(help="numpy, or z3 step by step.")] = EngineName.FAST,
    output_format: options.ReportFormatOption = ReportFormat.TEXT,
    output: options.OutputFile = None,
    reports: options.Reports = None,
    counterexample: Annotated[
        str | None, Option(metavar="FILE.vcd", help="Write a table's first failure as a trace.")
    ] = None,
    force: options.Force = False,
    max_findings: options.MaxFindings = None,
) -> None:
    """Check captures of gate signals, and pattern tables.

    Exit code: 0 pass, 1 fail, 2 unusable input, 3 inconclusive.
    """
    most = DEFAULT_MAX_FINDINGS if max_findings is None else max_findings
    chosen = options.parse_settings(settings)

    def job_for(loaded: Spec, is_strict: bool = False) -> AnyJob:
        return prepare_any(loaded, strict or is_strict, engine.value, most)

    tasks = None if topology or spec else project_tasks(inputs or [], chosen, job_for, judge_stress)
    if tasks is None and not inputs:
        remedy = "name one, or list them in a gateproof.toml and give no --topology or --spec"
        raise GateproofError("there is no input to check", remedy)
    tasks = tasks or tasks_for(inputs or [], job_for(load_spec(spec, topology, chosen)), merge)
    call = Call(tasks, output_format, output, reports, force, counterexample)
    witness = counterexample and Destination(
        counterexample, force, call.sources, "--counterexample"
    )
    call.run(list_all=max_findings is not None)
    if witness:
        _write_counterexample(witness, call.tasks, call.outcomes)
    call.end()


def _write_counterexample(
    destination: Destination, tasks: list[Task], outcomes: list[Outcome]
) -> None:
    from ..analysis.tables.witness import counterexample

    for task, outcome in zip(tasks, outcomes, strict=True):
        if isinstance(outcome, Result) and outcome.patterns and (vcd := counterexample(task)):
            destination.text(vcd)
            return
    print("no table failed, so no counterexample was written", file=sys.stderr)
