"""For pytest and cocotb."""

import os
from collections.abc import Mapping
from typing import Any

from .api import check
from .output.reports.lines import plain
from .output.reports.text_report import result_lines
from .results.result import Result

__all__ = ["assert_safe"]


def assert_safe(
    trace: Any, spec: str | os.PathLike[str] | Mapping[str, Any] | None = None, **options: Any
) -> Result:
    """Like `gateproof.check`, but any verdict other than a pass raises AssertionError."""
    __tracebackhide__ = True
    result = check(trace, spec, **options)
    if not result:
        raise AssertionError(plain(result_lines(result)))
    return result
