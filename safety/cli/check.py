import sys
from enum import StrEnum
from typing import Annotated

from typer import Exit, Option

from ..check.batch import check_each, check_files
from ..check.job import DEFAULT_MAX_FINDINGS, prepare
from ..report.machine import report_json
from ..report.text import report_lines
from ..result import EXIT_CODES, Outcome, Result, overall_verdict
from ..spec.spec import load_spec
from . import options
from .output import Output
from .progress import progress_bar


class Engine(StrEnum):
    FAST = "fast"
    SMT = "smt"


def check(
    inputs: options.Inputs,
    topology: options.Topology = None,
    spec: options.SpecFile = None,
    settings: options.Settings = None,
    merge: options.Merge = False,
    strict: Annotated[bool, Option("--strict", help="Fail on warnings too.")] = False,
    engine: Annotated[Engine, Option(help="numpy, or z3 step by step.")] = Engine.FAST,
    output_format: options.FormatOption = options.Format.TEXT,
    output: options.OutputFile = None,
    force: options.Force = False,
    max_findings: Annotated[
        int | None, Option(metavar="N", help="List this many findings; 0 lists all.")
    ] = None,
) -> None:
    """Check captures of gate signals.

    Exit code: 0 pass, 1 fail, 2 unusable input, 3 inconclusive.
    """
    most = DEFAULT_MAX_FINDINGS if max_findings is None else max_findings
    loaded = load_spec(spec, topology, options.parse_settings(settings))
    job = prepare(loaded, strict, engine.value, most)
    destination = Output(output, force, [*inputs, *loaded.files])
    with progress_bar("checking") as progress:
        if merge or len(inputs) == 1:
            outcomes: list[Outcome] = [check_files(inputs, job, progress)]
        else:
            outcomes = check_each(inputs, job, progress)
    named = list(zip(inputs, outcomes, strict=False))
    if output_format is options.Format.JSON:
        destination.text(report_json(named))
    else:
        destination.lines(report_lines(named, list_all=max_findings is not None))
    for outcome in outcomes:
        if not isinstance(outcome, Result):
            print(f"error: {outcome}", file=sys.stderr)
    raise Exit(EXIT_CODES[overall_verdict(outcomes)])
