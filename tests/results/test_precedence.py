"""What wins when a call has several outcomes."""

from itertools import permutations

import pytest
from support import as_csv, trace

import gateproof
from gateproof.rules.catalog import GATE_RULES

# In the order in which their exit codes prevail.
INPUTS = {
    2: "time_us,T1,T2\n",
    1: as_csv(trace("10, 10: 00, 10.8: 01")),
    3: as_csv(trace("10, 10: 10")),
    0: as_csv(trace("10, 10: 00, 11.5: 01")),
}


@pytest.mark.parametrize("codes", list(permutations(INPUTS, 2)))
def test_the_exit_code_of_two_inputs(cli, write, codes):
    paths = [write(INPUTS[code], f"{code}.csv") for code in codes]
    assert cli("check", *paths, "--topology=half-bridge")[0] == min(codes, key=list(INPUTS).index)


@pytest.mark.parametrize(("rise", "strict"), [(10.8, False), (15, True)])
def test_a_failure_prevails_over_an_omission(rise, strict):
    rows = trace(f"10 10, 10: 00 10, {rise}: 01 10", "A_T1", "A_T2", "B_T1", "B_T2")
    result = gateproof.check(rows, "half-bridge", strict=strict)
    assert result.verdict == "fail"
    assert "not-exercised" in {omission.kind for omission in result.omissions}


def test_rules_that_are_turned_off_earn_no_pass():
    spec = {"topology": "half-bridge", "severity": dict.fromkeys(GATE_RULES, "off")}
    assert gateproof.check(trace("10, 10: 00, 11.5: 01"), spec).verdict == "inconclusive"


def test_a_short_list_shows_the_error_before_an_earlier_warning():
    rows = trace("10, 10: 00, 15: 01, 21: 00, 21.8: 10")
    result = gateproof.check(rows, "half-bridge", max_findings=1)
    assert [finding.rule for finding in result.findings] == ["dead-time"]
