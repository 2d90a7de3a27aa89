"""A table's first failure as a trace, which `check` rejects too."""

from contextlib import ExitStack, suppress

from msgspec.structs import astuple

from ...inputs.files.source import Source
from ...inputs.files.text import Text
from ...inputs.opening import open_input
from ...inputs.tables.grid_formats import read_grid
from ...inputs.tables.loading import load_table
from ..batch import Task
from ..job import Job
from .scenarios import as_vcd
from .table_check import TableCheck
from .table_search import TableSearch
from .table_solver import GaveUp


def counterexample(task: Task) -> str | None:
    (path,), job, _ = astuple(task)
    assert isinstance(job, Job)
    with ExitStack() as cleanup:
        opened = open_input(Source(path, cleanup), job.spec.input)
        grid = read_grid(opened, job.spec.input) if isinstance(opened, Text) else None
    if grid is None:
        return None
    check = TableCheck(load_table(grid, job), job)
    check.result()
    for scenario in check.failed.values():
        if job.spec.input.skew and not scenario.witness:
            with suppress(GaveUp):
                scenario = TableSearch(check).with_delays(scenario)
        return as_vcd(scenario, job.circuit.model.names)
    return None
