"""The parts of the text report that only a proof has."""

import json
from collections.abc import Iterator, Mapping

from ...core.errors import listed
from ...results.result import Proof, Result
from .lines import Line, heading, titled
from .result_tables import dead_times


def setting(values: Mapping[str, str | int | float]) -> str:
    """As a spec would have it."""
    return ", ".join(f"{k} = {json.dumps(v, ensure_ascii=False)}" for k, v in values.items())


def proof_lines(result: Result, proof: Proof) -> Iterator[Line]:
    if proof.passing_settings:
        yield from heading("Nearest settings that pass")
        for index, values in enumerate(proof.passing_settings):
            yield Line(setting(values), ("or " if index else ""), indent=2)
    yield from titled(dead_times(result))
    yield from heading("Rules")
    for outcome in ("refuted", "unknown", "proved"):
        if rules := [rule for rule, found in proof.rules.items() if found == outcome]:
            yield Line(listed(rules, most=len(rules)), f"{outcome}: ", indent=2)
    yield from heading("Assumptions")
    yield from (Line(assumption, "- ", indent=2) for assumption in proof.assumptions)
