"""The report for programs."""

import json
import re
from collections.abc import Sequence
from typing import Any

import msgspec
from msgspec.structs import replace

from ...core.errors import GateproofError
from ...results.result import Result
from ...results.verdict import Outcome, overall_verdict

SCHEMA = 1


def report_json(outcomes: Sequence[tuple[str, Outcome]]) -> str:
    results = [
        replace(o, _figures=msgspec.UNSET) if isinstance(o, Result) else _unusable(name, o)
        for name, o in outcomes
    ]
    verdict = overall_verdict(outcome for _, outcome in outcomes)
    report = {"schema": SCHEMA, "verdict": verdict, "results": results}
    if len(outcomes) == 1 and isinstance(only := outcomes[0][1], Result) and only.stress:
        report["losses"] = only.losses
    return as_json(report)


def _unusable(name: str, error: GateproofError) -> dict[str, Any]:
    blank: dict[str, Any] = {"counts": {}, "notes": [], "findings": []}
    return {"input": name, "verdict": "error", "error": str(error), **blank}


def as_json(value: Any) -> str:
    """In ASCII, so that no console's code page can spoil it."""
    try:
        text = msgspec.json.format(msgspec.json.encode(value)).decode()
    except UnicodeEncodeError:  # a file name that is not valid Unicode
        return json.dumps(msgspec.to_builtins(value), indent=2) + "\n"
    return re.sub("[\x7f-\U0010ffff]+", lambda found: json.dumps(found[0])[1:-1], text) + "\n"
