"""The parts of the text report that only a proof has."""

import json
from collections.abc import Iterator, Mapping

from ..errors import listed
from ..result import Proof, Result
from ..units import format_duration
from .lines import Line, heading, table

SUBJECTS = {"timer": "timer settings", "hdl": "driver logic"}


def setting(values: Mapping[str, str | int | float]) -> str:
    """As a spec would have it."""
    return ", ".join(f"{k} = {json.dumps(v, ensure_ascii=False)}" for k, v in values.items())


def proof_lines(result: Result, proof: Proof) -> Iterator[Line]:
    if proof.passing_settings:
        yield from heading("Nearest settings that pass")
        for index, values in enumerate(proof.passing_settings):
            yield Line(setting(values), "or " * bool(index), indent=2)
    if proof.shortest_dead_time_ps is not None:
        least = format_duration(result.limits_ps["dead_time_min"])
        yield from heading(f"Shortest dead times (required {least})")
        rows = [[d.leg, d.off, d.on, format_duration(d.min_ps or 0)] for d in result.dead_times]
        yield from table([["leg", "off", "on", "shortest"], *rows], right=(3,))
    yield from heading("Rules")
    for outcome in ("refuted", "unknown", "proved"):
        if rules := [rule for rule, found in proof.rules.items() if found == outcome]:
            yield Line(listed(rules, most=len(rules)), f"{outcome}: ", indent=2)
    yield from heading("Assumptions")
    yield from (Line(assumption, "- ", indent=2) for assumption in proof.assumptions)
