from typing import Annotated

from typer import Argument, Exit, Option

from ..analysis.job import AnyJob, Job, prepare, prepare_any
from ..analysis.tasks import project_tasks
from ..core.errors import GateproofError
from ..spec.spec import Spec, load_spec
from . import options
from .destination import Destination
from .verdicts import judge_stress


def fix(
    table: Annotated[str, Argument(metavar="TABLE", help="A pattern table.")],
    output: Annotated[str, Option(metavar="FILE", help="Where to write the repaired table.")],
    topology: options.Topology = None,
    spec: options.SpecFile = None,
    settings: options.Settings = None,
    strict: options.Strict = False,
    force: options.Force = False,
) -> None:
    """Repair a pattern table, moving its edges the least.

    Exit code: 0 repaired, 1 no repair exists, 2 unusable input, 3 inconclusive.
    """
    from ..output.reports.repair_report import no_repair_lines, repair_lines
    from ..synthesis.repair import table_repair as repairs
    from ..synthesis.repair.optimise import NoRepair

    def job_for(loaded: Spec, is_strict: bool = False) -> AnyJob:
        return prepare_any(loaded, strict or is_strict)

    if output == "-":
        raise GateproofError("the list of changes goes to standard output", "give --output a file")
    chosen = options.parse_settings(settings)
    tasks = None if topology or spec else project_tasks([table], chosen, job_for, judge_stress)
    job = tasks[0].job if tasks else job_for(load_spec(spec, topology, chosen))
    job = job if isinstance(job, Job) else prepare(job.spec)  # which refuses it
    destination = Destination(output, force, [table, *job.spec.files])
    try:
        repair = repairs.fix(table, job)
    except NoRepair as failure:
        Destination().lines(no_repair_lines(failure, table))
        raise Exit(1) from None
    destination.file(repair.content)
    Destination().lines(repair_lines(repair, table, output))
    raise Exit(repair.result.exit_code)
