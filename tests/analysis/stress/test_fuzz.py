"""Any rows at all give a verdict and a page, or a refusal."""

import os
from contextlib import suppress
from itertools import accumulate

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace
from support import SEQUENCES, blocks_of

from gateproof import GateproofError
from gateproof.analysis.dispatch import analyse
from gateproof.analysis.job import prepare_any
from gateproof.core.toml_table import load
from gateproof.inputs.captures.arrays import ArrayCapture
from gateproof.output.reports.html_report import report_html
from gateproof.output.reports.text_report import report_lines
from gateproof.spec.spec import load_spec

EXAMPLES = int(os.environ.get("GATEPROOF_EXAMPLES", 30))
GAPS = [0, 1, 5, 100, 1000, 3333, 4000, 4000, 10_000, 20_000]
LEVELS = st.sampled_from([0, 0, 0, 0, 0, 1, 1, 1, float("nan")])
NUMBERS = st.sampled_from([-300.0, -1.0, 0.0, 0.05, 0.5, 300.0, 300.0, 9.9e37, float("nan")])
CASES = {
    "npc": ({f"T{i}": LEVELS for i in range(1, 5)}, {}),
    "tnpc": ({f"{leg}_T{i}": LEVELS for leg in "ABC" for i in range(1, 5)}, {}),
    "h-bridge": ({f"T{i}": LEVELS for i in range(1, 5)} | {"I (A)": NUMBERS}, {"current": "I"}),
    "b6c": ({f"V{i}": LEVELS for i in range(1, 7)} | {"ZC": LEVELS}, {}),
    "w1c": ({"V1": LEVELS, "IG2 (A)": NUMBERS, "L1": NUMBERS}, {}),
}


@pytest.mark.parametrize("topology", CASES)
@settings(max_examples=EXAMPLES)
@given(data=st.data())
def test_no_rows_bring_a_traceback(topology, data):
    signals, chosen = CASES[topology]
    is_bridge = "V1" in signals
    spec = load(SEQUENCES / "stress" / ("b6c.toml" if is_bridge else "npc.toml")).values
    if is_bridge:
        spec["device"]["thyristor"] |= {"i_gt": "150 mA", "i_gd": "6 mA"}
    job = replace(prepare_any(load_spec(spec, topology, chosen)), wants_figures=True)
    gaps = data.draw(st.lists(st.sampled_from(GAPS), min_size=1, max_size=14))
    rows = {"time_us": list(accumulate(gaps, initial=-3000))[1:]}
    for name, values in signals.items():
        rows[name] = data.draw(st.lists(values, min_size=len(gaps), max_size=len(gaps)))
    with suppress(GateproofError), blocks_of(data.draw(st.sampled_from([1, 100]))):
        result = analyse(ArrayCapture(rows, job.spec.input), job, "stress").result()
        assert str(next(report_lines([("rows", result)], True))).startswith(result.verdict.upper())
        assert "Test record" in report_html([("rows", result)], [job])
        assert list(report_lines([("rows", result)], True))
