"""A table's first failure as a trace, which `check` rejects too."""

from contextlib import ExitStack, suppress

from msgspec.structs import astuple

from ...patterns.files import read_grid
from ...read.formats import open_input
from ...read.source import Source
from ...read.text import Text
from ..batch import Task
from ..job import Job
from .load import load_table
from .run import TableCheck
from .scenarios import as_vcd
from .search import Search
from .solver import GaveUp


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
                scenario = Search(check).with_delays(scenario)
        return as_vcd(scenario, job.circuit.model.names)
    return None
