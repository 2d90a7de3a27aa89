"""What a call is to check: its own inputs, or those of the project file."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from ..errors import GateproofError
from ..spec.project import PROJECT_FILE, Entry, find_project
from ..spec.spec import Spec
from .batch import Task
from .job import Job

Prepare = Callable[[Spec, bool], Job]  # from a spec, and whether the project says strict


def tasks_for(paths: Sequence[str], job: Job, merge: bool) -> list[Task]:
    return [Task(paths, job)] if merge else [Task([path], job) for path in paths]


def project_tasks(
    only: Sequence[str], settings: dict[str, str], prepare: Prepare
) -> list[Task] | None:
    """All that the project lists, or those of its inputs that are named. None without a project."""
    if (entries := find_project()) is None:
        return None
    tasks = [task for entry in entries for task in _tasks(entry, settings, prepare)]
    if not only:
        return [Task(paths, replace(job, is_whole_project=True)) for paths, job in tasks]
    chosen = []
    for path in only:
        own = [
            task
            for task in tasks
            if Path(path).resolve() in (Path(p).resolve() for p in task.paths)
        ]
        if not own:
            remedy = f"give --topology or --spec, or add it to the inputs in {PROJECT_FILE}"
            raise GateproofError(
                "no topology is given, and the project does not list this", remedy, path
            )
        chosen += [task for task in own if task not in chosen]
    return chosen


def _tasks(entry: Entry, settings: dict[str, str], prepare: Prepare) -> list[Task]:
    try:
        job = prepare(entry.spec(settings), entry.flag("strict"))
    except GateproofError as error:
        raise error if error.file else entry.table.error(None, error.cause, error.remedy) from None
    return tasks_for(entry.paths(), job, entry.flag("merge"))
