"""Vectors, the neutral point and ripple. ngspice simulates circuits that are written out here."""

import re
import subprocess
from itertools import product

import numpy as np
import pytest
from pytest import approx
from stressing import one_leg, pwm, stress
from support import tool

from gateproof.analysis.job import circuit_of
from gateproof.circuit.conduction import short_circuit
from gateproof.spec.spec import load_spec

LINK = {"operating.capacitance": "2200 uF"}
_CHAIN = ["p a", "a out", "out b", "b n"]
# Each switch from collector to emitter, and each clamp diode from anode to cathode.
CIRCUITS = {
    "npc": (_CHAIN, ["m a", "b m"]),
    "tnpc": (["p out", "m a", "out a", "out n"], []),
    "anpc": ([*_CHAIN, "a m", "m b"], []),
}


def leg_netlist(topology):
    switches, clamps = CIRCUITS[topology]
    gates = " ".join(f"g{i}" for i in range(len(switches)))
    lines = [f".subckt leg p m n out {gates}"]
    for i, ends in enumerate(switches):
        lines += [f"s{i} {ends} g{i} 0 sw", f"d{i} {' '.join(ends.split()[::-1])} di"]
    lines += [f"dc{i} {ends} di" for i, ends in enumerate(clamps)]
    return [*lines, ".ends", ".model sw sw vt=0.5 ron=10m roff=1meg", ".model di d rs=10m"]


def simulate(write, lines, commands):
    text = "\n".join(["title", *lines, ".control", *commands, "quit", ".endc", ".end", ""])
    path = write(text, "circuit.cir")
    return subprocess.check_output([tool("ngspice"), "-b", path], cwd=path.parent, text=True)


@pytest.mark.parametrize("topology", CIRCUITS)
def test_ngspice_agrees_on_which_states_short_the_link(write, topology):
    model = circuit_of(load_spec(topology=topology)).model
    words = ["".join(word) for word in product("01", repeat=len(model.switches))]
    lines = [*leg_netlist(topology), "von on 0 1"]
    for w in words:
        gates = " ".join("on" if digit == "1" else "0" for digit in w)
        lines += [f"vp{w} p{w} 0 400", f"vn{w} 0 n{w} 400", f"x{w} p{w} 0 n{w} o{w} {gates} leg"]
    printed = simulate(write, lines, ["op", "print all"])
    amperes = re.findall(r"v[pn]([01]+)#branch = (\S+)", printed)
    assert len(amperes) == 2 * len(words)
    shorts = {word for word, value in amperes if abs(float(value)) > 1}
    assert shorts == {word for word in words if short_circuit(model, model.word(word))}


@pytest.mark.parametrize(("m", "degrees"), [(0.9, 10), (0.6, 70)])
def test_ngspice_agrees_on_the_ripple(write, tmp_path, m, degrees):
    trace = pwm(modulation=m, pulses=40)
    lines = [*leg_netlist("npc"), "v1 p 0 800", "c1 p m 2200u ic=400", "c2 m 0 2200u ic=400"]
    for lag, leg in enumerate("ABC"):
        for switch in range(1, 5):
            gate, times = trace[f"{leg}_T{switch}"], trace["time_ns"]
            edges = np.flatnonzero(np.diff(gate)) + 1
            corners = (f"{times[i]}n {gate[i - 1]} {times[i] + 10}n {gate[i]}" for i in edges)
            lines.append(f"v{leg}{switch} {leg}{switch} 0 pwl(0 {gate[0]} {' '.join(corners)})")
        lines += [
            f"x{leg} p m 0 o{leg} {leg}1 {leg}2 {leg}3 {leg}4 leg",
            f"i{leg} o{leg} 0 sin(0 100 50 0 0 {-degrees - 120 * lag})",
            f"c{leg} o{leg} 0 1n",
        ]
    simulate(write, lines, ["tran 5u 20m uic", "wrdata volts v(m)"])
    seconds, volts = np.loadtxt(tmp_path / "volts").T
    rest = volts - (volts[-1] - volts[0]) * seconds / 0.02
    capacitor = stress(trace, changes=LINK, phase=f"{degrees} deg").stress.capacitors[1]
    assert capacitor.ripple_v == approx(np.ptp(rest), rel=0.05)
    shape = np.interp(np.arange(360) / 360 * 0.02, seconds, rest)
    assert np.corrcoef(shape, capacitor.curve_v)[0, 1] > 0.99


@pytest.mark.parametrize(("topology", "harmonic"), [("npc", 3), ("tnpc", 3), ("h-bridge", 2)])
def test_the_harmonic_of_the_ripple(topology, harmonic):
    found = stress(None, topology, LINK, modulation=0.9, switching_frequency="20 kHz").stress
    assert {capacitor.harmonic for capacitor in found.capacitors} == {harmonic}


def test_a_cells_ripple_is_that_of_its_pulsating_power():
    found = stress(None, "h-bridge", LINK, modulation=0.9, switching_frequency="50 kHz").stress
    expected = 0.9 * 100 / (2 * 2 * np.pi * 50 * 2200e-6)
    for capacitor in found.capacitors:
        assert (capacitor.ripple_v, capacitor.estimate_v) == approx((expected, expected), rel=0.01)


def test_a_five_level_link_drains_its_inner_capacitors():
    found = stress(None, "npc5", LINK, modulation=0.9, switching_frequency="5 kHz").stress
    drifts = [capacitor.drift_v for capacitor in found.capacitors]
    assert (list(np.sign(drifts)), sum(drifts)) == ([1, -1, -1, 1], approx(0, abs=1e-6))


def held(vector, amperes=(10, -4, -6)):
    words = {"P": "1100", "O": "0110", "N": "0011"}
    trace = {"time_ms": [0, 20]}
    for leg, level, current in zip("ABC", vector, amperes, strict=True):
        trace |= {f"{leg}_T{i}": [bit] * 2 for i, bit in enumerate(words[level], 1)}
        trace[f"I{leg} (A)"] = [current] * 2
    return trace


COLUMNS = LINK | {"operating.current": {leg: f"I{leg}" for leg in "ABC"}}


def test_the_27_vectors_and_their_neutral_point_current():
    classes = []
    for vector in map("".join, product("PON", repeat=3)):
        found = stress(held(vector), changes=COLUMNS).stress
        classes += [name for name, used in found.vectors.items() if used.vectors == [vector]]
        expected = sum(i for i, level in zip((10, -4, -6), vector, strict=True) if level == "O")
        assert found.neutral_point.mean_a == approx(expected)
        assert found.neutral_point.drift_v == approx(-expected * 0.02 / (2 * 2200e-6))
        assert (expected != 0) == (classes[-1] in ("small", "medium"))
    assert [classes.count(c) for c in ("zero", "small", "medium", "large")] == [3, 12, 6, 6]


@pytest.mark.parametrize(("limit", "count"), [("45 V", 2), ("46 V", 0)])
def test_the_limit_on_drift(limit, count):
    result = stress(held("ONN"), changes=COLUMNS, drift_max=limit)
    assert result.counts.get("neutral-point-drift", 0) == count


@pytest.mark.parametrize(("limit", "verdict"), [("20 V", "fail"), ("30 V", "pass")])
def test_the_limit_on_ripple(limit, verdict):
    assert stress(pwm(), changes=LINK, ripple_max=limit).verdict == verdict


@pytest.mark.parametrize(
    ("trace", "reason"), [(one_leg(pwm()), "every leg"), (pwm(cycles=0.8), "whole period")]
)
def test_a_limit_that_cannot_be_checked_is_no_pass(trace, reason):
    result = stress(trace, changes=LINK, ripple_max="1 kV")
    assert result.verdict == "inconclusive"
    assert reason in result.reasons[0]


def test_the_ripple_of_a_last_period_that_is_nearly_whole_is_judged():
    trace = pwm(cycles=1.99)
    for lag, leg in enumerate("ABC"):
        peak = np.where(trace["time_ns"] > 20e6, 100, 10)
        trace[f"I{leg} (A)"] = peak * np.sin(2 * np.pi * (50e-9 * trace["time_ns"] - lag / 3))
    assert stress(trace, changes=COLUMNS, ripple_max="10 V").counts == {"capacitor-ripple": 2}


def test_legs_in_another_order_than_their_currents_are_no_pass():
    swapped = {n.translate(str.maketrans("BC", "CB")): values for n, values in pwm().items()}
    assert "add shift" in stress(swapped).omissions[0].remedy
    assert stress(swapped, changes={"operating.shift": {"B": "240 deg", "C": "120 deg"}})
