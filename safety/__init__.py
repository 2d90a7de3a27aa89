"""Verify the gate signals of multilevel power converters.

The public interface is the names in `__all__`, and `gateproof.testing`. All else is private.
"""

import os
from collections.abc import Mapping
from importlib import import_module
from typing import Any

from ._version import VERSION as __version__
from .errors import GateproofError
from .result import Finding, Result

__all__ = ["Finding", "GateproofError", "Result", "__version__", "check"]

# Python binds a subpackage to its name on first import. Do that before the function takes the name.
import_module(".check", __name__)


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
    from .check.library import check_anything

    return check_anything(trace, spec, topology, settings, strict, engine, max_findings)
