from typing import Annotated

from typer import Argument

from ..analysis.job import DEFAULT_MAX_FINDINGS, prepare_any
from ..analysis.tasks import tasks_for
from ..core.errors import GateproofError
from ..spec.spec import load_spec
from . import options
from .reports import ReportFormat
from .verdicts import Call, judge_stress


def stress(
    inputs: Annotated[
        list[str] | None,
        Argument(metavar="[INPUT]...", help="Captures or tables. Without one: sine PWM."),
    ] = None,
    spec: options.SpecFile = None,
    topology: options.AnyTopology = None,
    settings: options.Settings = None,
    merge: options.Merge = False,
    strict: options.Strict = False,
    output_format: options.ReportFormatOption = ReportFormat.TEXT,
    output: options.OutputFile = None,
    reports: options.Reports = None,
    force: options.Force = False,
    max_findings: options.MaxFindings = None,
) -> None:
    """Judge losses, overshoot and ripple against limits.

    Exit code: 0 pass, 1 fail, 2 unusable input, 3 inconclusive.
    """
    if spec is None:
        remedy = "give --spec FILE, with an [operating] table and the devices"
        raise GateproofError("a stress needs the figures of a spec", remedy)
    most = DEFAULT_MAX_FINDINGS if max_findings is None else max_findings
    loaded = load_spec(spec, topology, options.parse_settings(settings))
    job = prepare_any(loaded, strict, max_findings=most)
    tasks = tasks_for(inputs or [], job, merge, judge_stress)
    call = Call(tasks, output_format, output, reports, force)
    call.run(list_all=max_findings is not None)
    call.end()
