"""Checking several inputs, on several cores where that pays."""

import os
import signal
import tempfile
from collections.abc import Sequence
from pathlib import Path

from ..errors import GateproofError
from ..read.formats import open_capture
from ..read.source import STANDARD_INPUT, Progress
from ..result import Outcome, Result
from .job import Job
from .run import check_capture

# A worker takes about as long to start as reading this much does. A file costs something too.
_WORTH_WORKERS_BYTES = 60 << 20
_BYTES_PER_FILE = 1 << 20
_MOST_WORKERS = 8


def check_files(paths: Sequence[str], job: Job, progress: Progress | None = None) -> Result:
    """Several paths are merged into one capture."""
    with open_capture(paths, job.spec.input, progress) as capture:
        return check_capture(capture, job)


def check_each(paths: Sequence[str], job: Job, progress: Progress) -> list[Outcome]:
    workers = min(len(paths), os.cpu_count() or 1, _MOST_WORKERS)
    if workers > 1 and _suits_workers(paths, job):
        return _in_parallel(paths, job, workers, progress)
    outcomes: list[Outcome] = []
    for path in paths:
        outcomes.append(_outcome(path, job, lambda s: progress((len(outcomes) + s) / len(paths))))
    return outcomes


def _suits_workers(paths: Sequence[str], job: Job) -> bool:
    files = [Path(path) for path in paths if os.path.isfile(path)]  # noqa: PTH113 (never raises)
    if STANDARD_INPUT in paths or any(path.startswith("/dev/") for path in paths):
        return False  # a worker does not inherit pipes
    work = sum(file.stat().st_size + _BYTES_PER_FILE for file in files)
    return job.engine == "smt" or work > _WORTH_WORKERS_BYTES


def _outcome(path: str, job: Job, progress: Progress | None = None) -> Outcome:
    try:
        return check_files([path], job, progress)
    except GateproofError as error:
        return error


def _in_parallel(paths: Sequence[str], job: Job, workers: int, progress: Progress) -> list[Outcome]:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor, as_completed

    context = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory(prefix="gateproof-", ignore_cleanup_errors=True) as folder,
        ProcessPoolExecutor(workers, context, _start_worker, (folder, job)) as pool,
    ):
        try:
            futures = [pool.submit(_work, path) for path in paths]
            progress(0)
            for done, _ in enumerate(as_completed(futures), 1):
                progress(done / len(paths))
            return [future.result() for future in futures]
        except BaseException:
            for worker in multiprocessing.active_children():
                worker.terminate()
            raise


_worker_jobs: list[Job] = []


def _start_worker(folder: str, job: Job) -> None:
    # On Ctrl-C the parent ends its workers, and removes their temporary files.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tempfile.tempdir = folder
    _worker_jobs.append(job)


def _work(path: str) -> Outcome:
    return _outcome(path, _worker_jobs[0])
