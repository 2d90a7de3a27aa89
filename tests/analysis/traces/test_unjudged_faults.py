"""A trace with sound switching is no pass if its fault lines leave something open."""

import pytest
from support import trace

import gateproof

pytestmark = pytest.mark.parametrize("engine", ["fast", "smt"])


def kinds(rows, engine):
    result = gateproof.check(rows, "npc", engine=engine)
    assert result.verdict == "inconclusive"
    return {omission.kind for omission in result.omissions}


@pytest.mark.parametrize("line", ["trip", "desat"])
def test_a_fault_line_that_never_has_a_level(engine, line):
    assert "uncertain-level" in kinds(trace("0110 x, 10: 0100 x, 11.5: 1100 x", line), engine)


@pytest.mark.parametrize("line", ["trip", "desat"])
def test_the_trace_ends_with_the_inner_switches_on_and_time_left(engine, line):
    rows = trace("1100 0, 10: 0100 0, 11.5: 0110 0, 20: 0110 1, 25.3: 0110 1", line)
    assert "unfinished" in kinds(rows, engine)


@pytest.mark.parametrize("levels", ["10", "01"])
def test_either_of_two_lines_may_be_the_one_that_is_left_open(engine, levels):
    rows = f"1100 00, 10: 0100 00, 11.5: 0110 00, 20: 0110 {levels}, 25.3: 0110 {levels}"
    assert "unfinished" in kinds(trace(rows, "desat", "trip"), engine)
