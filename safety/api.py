"""Making sense of the arguments of `gateproof.check`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .analysis.batch import Task, check_files, judge_gates
from .analysis.job import prepare_any
from .core.errors import GateproofError
from .inputs.captures.arrays import ArrayCapture
from .results.result import Result
from .results.waiving import with_unused_waivers
from .spec.spec import load_spec


def check(
    trace: Any,
    spec: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    *,
    topology: str | os.PathLike[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    strict: bool = False,
    engine: str = "fast",
    max_findings: int = 1000,
) -> Result:
    """Check one trace. Raises GateproofError if the trace, the spec or the call is unusable.

    `trace` is a path; a list of paths to merge; or a dict or data frame of arrays, titled like
    the columns of a table: {"time_ns": [...], "T1": [...], ...}.
    `spec` is the path of a spec file, a dict of the same shape, or just a topology's name.
    `settings` takes what --set does, as in {"dead_time_min": "150 ns"}.
    """
    if not isinstance(spec, str | os.PathLike | Mapping | None):
        remedy = "give the path of a spec file, a dict, or a topology's name"
        raise GateproofError(f"a {type(spec).__name__} is not a spec", remedy)
    if isinstance(spec, str) and Path(spec).stem == spec and topology is None:
        spec, topology = None, spec
    job = prepare_any(load_spec(spec, topology, settings), strict, engine, max_findings)
    paths = trace if isinstance(trace, list | tuple) and trace else [trace]
    if all(isinstance(path, str | os.PathLike) for path in paths):
        result = check_files(Task([os.fspath(path) for path in paths], job))
    else:
        result = judge_gates(ArrayCapture(trace, job.spec.input), job)
    return with_unused_waivers([result], [strict])[0]
