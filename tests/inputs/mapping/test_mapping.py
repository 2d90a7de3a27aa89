import tomllib

import numpy as np
import pytest
from sine_pwm import SCHEMES, sine_pwm
from support import SHORT_GAP, as_csv, brief, check, real_capture, refusal, trace

import gateproof

ROWS = "0110, 10: 0100, 10.8: 1100"


@pytest.mark.parametrize(
    ("pattern", "leg"),
    [
        *[
            (name, "A")
            for name in ("T#", "s#", "A_T#", "T#_A", "Sa#", "gQA#", "V(T#)", "tb.dut.t#")
        ],
        *[(name, "B") for name in ("b_t#", "S#B", "gate_b_T#", "top.leg_b.T#", "phaseB_S#")],
        ("T#_2", "2"),
    ],
)
def test_names_map(pattern, leg):
    names = [pattern.replace("#", number) for number in "1234"]
    result = check(trace(ROWS, *names))
    assert result.mapping == {leg: dict(zip(["T1", "T2", "T3", "T4"], names, strict=True))}
    assert brief(result) == SHORT_GAP


@pytest.mark.parametrize(
    ("topology", "names", "cause"),
    [
        ("npc", "T1 T2 T3 other", "no signal for T4"),
        ("npc", "T1 S1 T2 T3", "could be T1"),
        ("npc", "T1_n T2_n T3_n T4_n", "no signal is named like a gate"),
        ("npc", "T11 T12 T13 T14", "does not have"),
        ("tnpc", "Q1 Q2 Q3 Q4", "different orders"),
        ("half-bridge", "T1 T2 T3 T4", "does not have"),
    ],
)
def test_doubtful_names_are_refused(topology, names, cause):
    assert cause in refusal(trace(ROWS, *names.split()), topology).cause


def test_a_spec_maps_active_low_lines():
    legs = {"U": {"T1": "!a", "T2": "B", "T3": "c", "T4": "! d"}}
    rows = trace("1111, 10: 1101, 10.8: 0101", "a", "b", "c", "d")
    assert brief(gateproof.check(rows, {"topology": "npc", "legs": legs})) == SHORT_GAP


@pytest.mark.parametrize(
    ("leg", "cause"),
    [({"T1": "T1", "T2": "T1"}, "same signal"), ({"T1": "T1"}, "no signal for T2")],
)
def test_a_spec_must_give_each_gate_its_own_signal(leg, cause):
    with pytest.raises(gateproof.GateproofError, match=cause):
        gateproof.check(trace("10, 5: 00"), {"topology": "half-bridge", "legs": {"A": leg}})


def hints(result):
    return [note for note in result.notes if note.startswith("hint: ")]


def test_swapped_probes_fail_with_a_hint():
    pwm = sine_pwm("npc")
    pwm["B_T2"], pwm["B_T3"] = pwm["B_T3"], pwm["B_T2"]
    result = check(pwm)
    assert result.verdict == "fail"
    (hint,) = hints(result)
    assert "leg B" in hint
    assert 'T2 = "B_T3", T3 = "B_T2"' in hint


def test_inverted_probes_fail_with_a_hint():
    pwm = {name: 1 - v if name[0] == "A" else v for name, v in sine_pwm("half-bridge").items()}
    (hint,) = hints(check(pwm, "half-bridge"))
    assert 'T1 = "!A_T1", T2 = "!A_T2"' in hint


def test_a_short_dead_band_gets_no_hint():
    assert hints(check(sine_pwm("npc", dead_band=500))) == []


def anonymous(pwm, seed, inverted):
    """The same gates as "Channel N" in a random order, and each channel's true name."""
    time, *names = pwm
    order = np.random.default_rng(seed).permutation(names)
    truth = {f"Channel {i}": str(name) for i, name in enumerate(order)}
    return {time: pwm[time]} | {c: pwm[name] ^ inverted for c, name in truth.items()}, truth


@pytest.mark.parametrize("inverted", [0, 1])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_init_proposes_legs_roles_and_polarity(cli, write, scheme, inverted):
    pwm = sine_pwm(scheme, periods=100, periods_per_cycle=50)
    columns, truth = anonymous(pwm, len(scheme), inverted)
    path, topology = write(as_csv(columns)), scheme.split()[0]
    code, text, _ = cli("init", path, "--topology", topology)
    legs = tomllib.loads(text)["legs"].values()
    assert (code, len(legs), text.count("confidence")) == (0, 3, 3)
    for leg in legs:
        assert {signal.startswith("!") for signal in leg.values()} == {bool(inverted)}
        assert len({truth[signal.lstrip("!")][0] for signal in leg.values()}) == 1
    assert gateproof.check(path, write(text, "drafted.toml")).verdict == "pass"
    assert "no signal is named like a gate" in refusal(path, topology).cause


@pytest.mark.parametrize("scheme", [scheme for scheme in SCHEMES if scheme != "tnpc"])
def test_init_guesses_the_topology_and_says_so(cli, write, scheme):
    columns, _ = anonymous(sine_pwm(scheme, periods=100, periods_per_cycle=50), 1, 0)
    _, text, _ = cli("init", write(as_csv(columns)))
    assert tomllib.loads(text)["topology"] == scheme.split()[0]
    assert "GUESSED" in text


def test_init_finds_the_bridges_among_a_simulations_signals(cli):
    _, text, _ = cli("init", real_capture("vcd/icarus_three_phase_deadtime.vcd"))
    legs = [
        sorted(s.split(".")[-1] for s in x.values()) for x in tomllib.loads(text)["legs"].values()
    ]
    assert sorted(legs) == [[f"pwm{n}_comp_out", f"pwm{n}_out"] for n in "123"]


def test_init_leaves_blanks_where_nothing_fits(cli, write):
    path = write('time_us,a "\\x,b\n0,0,0\n1,0,0\n')
    _, text, _ = cli("init", path, "--topology", "half-bridge", "--set", "dead_time_min=2us")
    spec = tomllib.loads(text)
    assert (spec["legs"], spec["limits"]) == ({"A": {"T1": "", "T2": ""}}, {"dead_time_min": "2us"})
    with pytest.raises(gateproof.GateproofError, match="has no signal"):
        gateproof.check(path, spec)
