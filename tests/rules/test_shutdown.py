import pytest
from support import US, trace

import gateproof

pytestmark = pytest.mark.parametrize("engine", ["fast", "smt"])


def found(engine, rows, *lines, spec="npc"):
    result = gateproof.check(trace(rows, *lines), spec, engine=engine)
    return ", ".join(f"{f.rule} {f.time_ps / US:g}" for f in result.findings)


@pytest.mark.parametrize(
    ("then", "expected"),
    [
        ("10.3: 01001, 12: 00001", ""),
        ("10.3: 10001, 12: 00001", "potentially-destructive-state 10.3, desat-reaction 11"),
        ("10.3: 00001", "turn-off-order 10.3"),
        ("10.3: 01001, 14: 00001", "desat-sequence 13.3"),
        ("10.3: 01001, 12: 00001, 15: 01001, 16: 00001", "fault-latch 15"),
        ("11: 01001, 14: 00001", ""),
        ("10.3: 01001, 25: 00001", "desat-sequence 13.3, desat-timeout 20"),
    ],
)
def test_desaturation_in_p(engine, then, expected):
    assert found(engine, f"11000, 10: 11001, {then}, 50: 00001", "desat_T2") == expected


def test_a_faulted_inner_switch_with_no_outer_one_on_must_react(engine):
    assert found(engine, "01100, 10: 01101, 12: 00001", "desat_T2") == "desat-reaction 11"
    assert found(engine, "01100, 10: 01101, 12: 00001", "desat_T1") == ""


def test_a_faulted_inner_switch_may_wait_for_its_outer_one(engine):
    rows = "11000, 9.8: 01000, 10: 01001, {}: 00001, 30: 00001"
    assert found(engine, rows.format(11.8), "desat_T2") == ""
    assert found(engine, rows.format(11.9), "desat_T2") == "desat-reaction 11.8"


def test_the_latch_holds_until_the_leg_has_idled(engine):
    rows = "11000, 10: 11001, 10.3: 01001, 12: 00000, {}: 01000"
    assert found(engine, rows.format(31.9), "desat") == "fault-latch 31.9"
    assert found(engine, rows.format(32), "desat") == ""


def test_the_latch_waits_for_a_mapped_clear(engine):
    rows = "110000, 10: 110010, 10.3: 010010, 12: 000000, 40: 00000{}, 50: 010000"
    assert found(engine, rows.format(0), "desat", "clear") == "fault-latch 50"
    assert found(engine, rows.format(1), "desat", "clear") == ""


def test_the_error_line_must_report(engine):
    rows = "110000, 10: 110010, 10.3: 010010, 12: 000010, {}: 000011"
    assert found(engine, rows.format(20), "desat", "error") == ""
    assert found(engine, rows.format(20.1), "desat", "error") == "fault-report 20"


def test_another_leg_must_stop_too(engine):
    lines = "A_T1", "A_T2", "B_T1", "B_T2", "A_desat_T1"
    rows = "10 10 0, 10: 10 10 1, 10.5: 00 10 1, {}: 00 00 1"
    assert found(engine, rows.format(110), *lines, spec="half-bridge") == ""
    assert found(engine, rows.format(111), *lines, spec="half-bridge") == "fault-stop 110"


def test_a_line_that_is_active_at_the_start_opens_an_episode(engine):
    assert found(engine, "101, 150: 001", "trip", spec="half-bridge") == "fault-stop 100"


def test_clamps_may_stay_on(engine):
    rows = "1100010, 10: 1100011, 10.3: 0100011, 12: 0000011, 40: 0000011"
    assert found(engine, rows, "desat", spec="anpc") == ""


def test_a_trace_that_ends_before_a_deadline_is_inconclusive(engine):
    rows = trace("11000, 10: 11001, 10.3: 01001, 11: 01001", "desat_T1")
    result = gateproof.check(rows, "npc", engine=engine)
    assert result.verdict == "inconclusive"
    assert "desat-sequence" in result.reasons[0]
