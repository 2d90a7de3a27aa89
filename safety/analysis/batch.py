"""Checking several inputs, on several cores where that pays."""

import os
import signal
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from ..core.edges import Capture
from ..core.errors import GateproofError, listed
from ..inputs.files.source import STANDARD_INPUT, Progress, Source
from ..inputs.files.text import Text
from ..inputs.opening import as_capture, merged, open_input
from ..inputs.tables.grid import Grid
from ..inputs.tables.grid_formats import read_grid
from ..results.result import Outcome, Result
from ..results.waiving import with_unused_waivers
from ..spec.input_settings import InputSettings
from ..spec.power_stage import SIZING_LIMITS, STRESS_LIMITS
from .job import AnyJob, FiringJob
from .traces.summary import with_digests
from .traces.trace_check import check_capture

# A worker takes about as long to start as reading this much does. A file costs something too.
_WORTH_WORKERS_BYTES = 60 << 20
_BYTES_PER_FILE = 1 << 20
_MOST_WORKERS = 8


Subject = Capture | Grid | None
Judge = Callable[[Subject, AnyJob], Result]


def gate_result(subject: Capture | Grid, job: AnyJob) -> Result:
    if isinstance(job, FiringJob):
        from .firing.firing_check import check_firing

        if isinstance(subject, Grid):
            cause = "this is a pattern table, but firing is checked on a capture"
            raise GateproofError(cause, "give the gates over time", subject.file)
        return check_firing(subject, job)
    if isinstance(subject, Grid):
        from ..inputs.tables.loading import load_table
        from .tables.table_check import TableCheck

        return TableCheck(load_table(subject, job), job).result()
    return check_capture(subject, job)


def judge_gates(subject: Subject, job: AnyJob) -> Result:
    """With a note on the limits that only `stress` checks."""
    assert subject is not None
    result = gate_result(subject, job)
    given = {key for table in job.spec.power_stage.given.values() for key in table}
    keys = SIZING_LIMITS if isinstance(job, FiringJob) else STRESS_LIMITS
    if spared := [key for key in keys if key in given]:
        note = f"not checked here, but by `gateproof stress`: {listed(spared)}"
        return replace(result, notes=[*result.notes, note])
    return result


class Task(Struct, frozen=True):
    paths: Sequence[str]  # several are merged into one capture
    job: AnyJob
    judge: Judge = judge_gates

    @property
    def name(self) -> str:
        return " + ".join(self.paths) or self.job.spec.name


def check_files(task: Task, progress: Progress | None = None) -> Result:
    paths, job, judge = task.paths, task.job, task.judge
    with ExitStack() as cleanup:
        sources = [Source(path, cleanup, progress) for path in paths]
        result = judge(_subject(sources, job.spec.input), job)
        if job.wants_figures:
            return with_digests(result, {source.name: source.digest() for source in sources})
        return result


def _subject(sources: Sequence[Source], settings: InputSettings) -> Subject:
    if len(sources) != 1:
        return merged(sources, settings) if sources else None
    opened = open_input(sources[0], settings)
    if isinstance(opened, Text) and (grid := read_grid(opened, settings)):
        return grid
    return as_capture(opened, settings)


def check_each(tasks: Sequence[Task], progress: Progress) -> list[Outcome]:
    workers = min(len(tasks), os.cpu_count() or 1, _MOST_WORKERS)
    outcomes: list[Outcome] = []
    if workers > 1 and _suits_workers(tasks):
        outcomes = _in_parallel(tasks, workers, progress)
    for task in tasks[len(outcomes) :]:
        outcomes.append(
            _outcome(task, lambda share: progress((len(outcomes) + share) / len(tasks)))
        )
    return with_unused_waivers(outcomes, [task.job.strict for task in tasks])


def _suits_workers(tasks: Sequence[Task]) -> bool:
    paths = [path for task in tasks for path in task.paths]
    files = [Path(path) for path in paths if os.path.isfile(path)]  # noqa: PTH113 (never raises)
    if STANDARD_INPUT in paths or any(path.startswith("/dev/") for path in paths):
        return False  # a worker does not inherit pipes
    work = sum(file.stat().st_size + _BYTES_PER_FILE for file in files)
    return tasks[0].job.engine == "smt" or work > _WORTH_WORKERS_BYTES


def _outcome(task: Task, progress: Progress | None = None) -> Outcome:
    try:
        return check_files(task, progress)
    except GateproofError as error:
        return error


def _in_parallel(tasks: Sequence[Task], workers: int, progress: Progress) -> list[Outcome]:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor, as_completed

    context = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory(prefix="gateproof-", ignore_cleanup_errors=True) as folder,
        ProcessPoolExecutor(workers, context, _start_worker, (folder,)) as pool,
    ):
        try:
            with _interrupts_held():
                futures = [pool.submit(_outcome, task) for task in tasks]
            progress(0)
            for done, _ in enumerate(as_completed(futures), 1):
                progress(done / len(tasks))
            return [future.result() for future in futures]
        except BaseException:
            for worker in multiprocessing.active_children():
                worker.terminate()
            raise


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers inherit this, or Ctrl-C would end them with a traceback while they start."""
    if mask := getattr(signal, "pthread_sigmask", None):
        before = mask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        if mask:
            mask(signal.SIG_SETMASK, before)


def _start_worker(folder: str) -> None:
    # On Ctrl-C the parent ends its workers, and removes their temporary files.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tempfile.tempdir = folder
