"""Making sense of the arguments of `gateproof.check`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import GateproofError
from ..read.arrays import ArrayCapture
from ..result import Result
from ..spec.spec import SpecSource, load_spec
from .batch import Task, check_files, judge_gates
from .job import prepare_any
from .waiving import with_unused_waivers


def check_anything(
    trace: Any,
    spec: SpecSource,
    topology: str | os.PathLike[str] | None,
    settings: Mapping[str, Any] | None,
    strict: bool,
    engine: str,
    max_findings: int,
) -> Result:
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
