"""The two engines give the same result, field for field, at every block size."""

import os
from itertools import accumulate

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import blocks_of

import gateproof
from gateproof.analysis.job import circuit_of
from gateproof.spec.spec import load_spec

LIMITS = {
    "dead_time_min": 10,
    "dead_time_max": 30,
    "turn_off_delay": 14,
    "turn_on_delay": 7,
    "desat_reaction": 12,
    "shutdown_delay_max": 33,
    "short_circuit_time": 50,
    "trip_time": 80,
    "idle_time": 40,
    "min_pulse": 5,
}
GAPS = sorted({0, 1, 2, *(limit + d for limit in (*LIMITS.values(), 26) for d in (-1, 0, 1))})
EXAMPLES = int(os.environ.get("GATEPROOF_EXAMPLES", 60))


@st.composite
def traces(draw, topology, fault_lines):
    circuit = circuit_of(load_spec(topology=topology))
    names = circuit.model.names
    allowed = [word for word in range(len(circuit.classes)) if circuit.allowed(word)]
    legs = draw(st.sampled_from(["A", "A", "AB"]))
    lines = draw(st.lists(st.sampled_from(fault_lines), unique=True)) if fault_lines else []
    words = {leg: draw(st.sampled_from(allowed)) for leg in legs}
    faults = {line: draw(st.sampled_from("0001")) for line in lines}
    rows = []
    for _ in range(draw(st.integers(2, 24))):
        leg = draw(st.sampled_from(legs))
        near = [word for word in allowed if (word ^ words[leg]).bit_count() <= 1] or allowed
        choices = draw(
            st.sampled_from([near, near, near, allowed, [0], range(len(circuit.classes))])
        )
        words[leg] = draw(st.sampled_from(choices))
        if lines and draw(st.integers(0, 2)) == 0:
            line = draw(st.sampled_from(lines))
            faults[line] = "10"[int(faults[line])]
        row = {f"{x}_{name}": str(words[x] >> i & 1) for x in legs for i, name in enumerate(names)}
        row |= faults
        if draw(st.integers(0, 14)) == 14:
            row[draw(st.sampled_from(sorted(row)))] = "x"
        rows.append(row)
    gaps = draw(st.lists(st.sampled_from(GAPS), min_size=len(rows), max_size=len(rows)))
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    return {"time_ps": list(accumulate(gaps, initial=-50))[1:], **columns}


@pytest.mark.parametrize("topology", ["npc", "tnpc", "anpc", "half-bridge", "npc4"])
@pytest.mark.parametrize(
    "fault_lines", [[], ["A_desat_T2", "trip", "A_desat_T1", "desat", "error", "clear"]]
)
@settings(max_examples=EXAMPLES)
@given(data=st.data())
def test_the_engines_agree(topology, fault_lines, data):
    rows = data.draw(traces(topology, fault_lines))
    chosen = {key: f"{limit} ps" for key, limit in LIMITS.items()}
    chosen["resolution"] = data.draw(st.sampled_from(["0 ps", "0 ps", "2 ps", "4 ps"]))

    def result(engine):
        return msgspec.to_builtins(gateproof.check(rows, topology, settings=chosen, engine=engine))

    expected = result("smt")
    assert result("fast") == expected
    for size in {1, data.draw(st.integers(2, len(rows["time_ps"])))}:
        with blocks_of(size):
            assert result("fast") == expected
