"""A waiver sets aside what it names, and nothing next to it."""

import pytest
from support import US, as_csv, trace

import gateproof

# Short dead times at 10.8, 20.8 and 30.8 us, on lines 4, 6 and 8.
SHORT_GAPS = "10, 10: 00, 10.8: 01, 20: 00, 20.8: 10, 30: 00, 30.8: 01"
SOUND = "10, 10: 00, 11.5: 01"


def waived(source, *waivers, strict=False, **settings):
    spec = {"topology": "half-bridge", "waiver": [{"reason": "known", **w} for w in waivers]}
    return gateproof.check(source, spec, strict=strict, settings=settings)


@pytest.mark.parametrize(
    ("scope", "left"),
    [
        ({"from": "20.8 us"}, [10.8]),
        ({"from": "20.800001 us"}, [10.8, 20.8]),
        ({"to": "20.799999 us"}, [20.8, 30.8]),
        ({"from": "15 us", "to": "25 us"}, [10.8, 30.8]),
        ({"line": 6}, [10.8, 30.8]),
        ({"line": 6, "from": "25 us"}, [10.8, 20.8, 30.8]),
        ({"input": "other.csv"}, [10.8, 20.8, 30.8]),
    ],
)
def test_findings_outside_its_scope_stand(write, scope, left):
    result = waived(write(as_csv(trace(SHORT_GAPS))), {"rule": "dead-time", **scope})
    assert result.verdict == "fail"
    assert [f.time_ps / US for f in result.findings if f.rule == "dead-time"] == left


def test_findings_of_another_rule_stand():
    result = waived(trace(SHORT_GAPS + ", 40: 00, 45: 10"), {"rule": "dead-time-long"})
    assert (result.verdict, result.counts) == ("fail", {"dead-time": 3})


@pytest.mark.parametrize(("strict", "verdict"), [(False, "pass"), (True, "fail")])
def test_an_unused_one_fails_a_strict_call(strict, verdict):
    result = waived(trace(SOUND), {"rule": "dead-time"}, strict=strict)
    assert (result.verdict, result.counts) == (verdict, {"unused-waiver": 1})


def test_a_proof_ignores_it(cli, write):
    spec = (
        'topology = "half-bridge"\n[timer]\nkind = "stm32"\nclock = "100 MHz"\narr = 2500\n'
        'dtg = 60\n[[waiver]]\nrule = "dead-time"\nreason = "known"\n'
    )
    assert cli("prove", write(spec, "timer.toml"))[0] == 1
