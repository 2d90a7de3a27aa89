"""Tables and the solver, each against brute force on traces."""

import os
import random
from fractions import Fraction
from itertools import pairwise, product

import msgspec
import numpy as np
import pytest
from support import check

import gateproof
from gateproof.analysis.tables import table_search

ROUNDS = int(os.environ.get("GATEPROOF_EXAMPLES", 60)) // 5
WORDS = {"P": "1100", "O": "0110", "N": "0011"}
LIMITS = {"dead_time_min": "2 ps", "turn_off_delay": "3 ps", "dead_time_max": "9 ps"}


def as_trace(levels, dead_band, delays=(0, 0, 0, 0), words=WORDS):
    """A level for each picosecond, as gates. A gate is on if it has been commanded long enough."""
    trace = {"time_ps": np.arange(len(levels))}
    for switch, delay in enumerate(delays):
        commanded = [
            words[level][switch] == "1" for level in levels[0] * (dead_band + delay) + levels
        ]
        trace[f"T{switch + 1}"] = [
            all(commanded[i : i + dead_band + 1]) for i in range(len(levels))
        ]
    return trace


def fails(levels, dead_band, limits, delays=(0, 0, 0, 0)):
    """After the first period, which begins with gates that the dead band never held back."""
    result = check(as_trace(levels, dead_band, delays), resolution="0 ps", **limits)
    return any(f.severity == "error" and f.time_ps >= 60 for f in result.findings)


def random_steps(chance, period):
    cuts = sorted(chance.sample(range(1, period), 3))
    levels = chance.choice(["OPON", "OPOP", "ONON", "PONO", "OPOO"])
    return [
        (end - start, level)
        for (start, end), level in zip(pairwise([0, *cuts, period]), levels, strict=True)
    ]


def spelt(steps):
    return "".join(level * length for length, level in steps)


def table_of(*patterns):
    rows = (
        f"{name},{length},{level}\n"
        for name, steps in enumerate(patterns)
        for length, level in steps
    )
    return "pattern,duration_ps,level\n" + "".join(rows)


def test_a_table_has_the_findings_of_one_period_of_its_trace(write):
    chance = random.Random(1)
    for _ in range(4 * ROUNDS):
        steps = [(chance.randint(1, 9), chance.choice("PON")) for _ in range(chance.randint(2, 6))]
        limits = LIMITS | {"min_pulse": f"{chance.choice([0, 3])} ps", "idle_time": "12 ps"}
        dead_band, period = chance.randint(0, 4), len(spelt(steps))
        settings = limits | {"dead_band": f"{dead_band} ps"}
        traced = check(as_trace(spelt(steps) * 9, dead_band), resolution="0 ps", **limits)
        expected = [
            (f.rule, f.time_ps - 7 * period, f.measured_ps)
            for f in traced.findings
            if f.time_ps // period == 7
        ]
        fast, smt = (
            gateproof.check(write(table_of(steps)), "npc", settings=settings, engine=e)
            for e in ("fast", "smt")
        )
        assert sorted((f.rule, f.time_ps, f.measured_ps) for f in fast.findings) == sorted(
            expected
        ), steps
        assert msgspec.to_builtins(fast) == msgspec.to_builtins(smt)


def test_skew_fails_a_table_just_when_some_delays_do(cli, write, tmp_path):
    chance, verdicts = random.Random(2), set()
    for _ in range(ROUNDS):
        steps, dead_band = random_steps(chance, 60), chance.randint(3, 5)
        delays = product([0, 2], repeat=4)
        expected = any(fails(spelt(steps) * 3, dead_band, LIMITS, each) for each in delays)
        options = ["--topology", "npc", *(f"--set={key}={value}" for key, value in LIMITS.items())]
        command = "check", write(table_of(steps)), *options, f"--set=dead_band={dead_band}ps"
        witness = tmp_path / "witness.vcd"
        assert (
            cli(*command, "--set=skew=2ps", "--allow=not-exercised", "--counterexample", witness)[0]
            == expected
        ), steps
        assert not expected or cli("check", witness, *options)[0] == 1
        verdicts.add(expected)
    assert verdicts == {False, True}


def test_skew_narrows_the_margins_of_a_trace():
    trace = {"time_ns": [0, 10_000, 11_200], "T1": [1, 0, 0], "T2": [0, 0, 1]}
    assert check(trace, "half-bridge", skew="200 ns").verdict == "pass"
    (finding,) = check(trace, "half-bridge", skew="201 ns").findings
    assert (finding.limit_ps, "skew of 201 ns" in finding.message) == (1_201_000, True)


@pytest.mark.parametrize("when", ["period-end", "any-instant"])
def test_a_change_of_pattern_fails_just_when_some_instant_does(write, when):
    chance, verdicts, rounds = random.Random(3), [], 0
    while rounds < ROUNDS:
        patterns = [random_steps(chance, 40) for _ in range(2)]
        limits = LIMITS | {"min_pulse": f"{chance.choice([0, 0, 2])} ps"}
        if chance.random() < 0.5:  # nearly the same pattern, as neighbouring rows are
            (first, a), (second, b), *rest = patterns[0]
            patterns[1] = [(first + 1, a), (second - 1, b), *rest]
        if not rounds:  # each is sound, but N meets P between them
            patterns = [[(10, level) for level in levels] for levels in ("PONO", "OPON")]
        if any(fails(spelt(steps) * 3, 2, limits) for steps in patterns):
            continue
        rounds += 1
        instants = range(41) if when == "any-instant" else [0]
        expected = any(
            fails(old * 2 + old[:instant] + new[instant:] + new, 2, limits)
            for old, new in (map(spelt, patterns), map(spelt, patterns[::-1]))
            for instant in instants
        )
        result = check(write(table_of(*patterns)), dead_band="2 ps", change_at=when, **limits)
        assert (result.verdict == "fail") == expected, (patterns, limits)
        assert {omission.kind for omission in result.omissions} <= {"not-exercised"}
        assert all(
            "change" in finding.witness
            for finding in result.findings
            if finding.severity == "error"
        )
        verdicts.append(expected)
    assert set(verdicts) == {False, True}


@pytest.mark.parametrize(("topology", "scheme"), [("npc", {}), ("anpc", {"scheme": "hf-lf"})])
def test_the_highest_safe_frequency_is_that_of_trying_every_period(write, topology, scheme):
    chance, outcomes = random.Random(4), set()
    for _ in range(ROUNDS // 2):
        angles = [round(chance.uniform(*span), 2) for span in ((4, 25), (40, 50), (50, 80))]
        path = write(f"m,a1 [deg],a2 [deg],a3 [deg]\n1,{','.join(map(str, angles))}\n")
        settings = scheme | {
            "clock": "3 MHz",
            "dead_band": "1 us",
            "min_pulse": chance.choice(["0 s", "1 us"]),
        }

        def at(ticks, settings=settings, path=path):
            return check(path, topology, frequency=f"{3e6 / ticks:.6f} Hz", **settings)

        unsafe = next((ticks for ticks in range(150, 59, -1) if at(ticks).errors), None)
        result = check(path, topology, frequency="20 kHz .. 50 kHz", **settings)
        expected = (
            50_000 if unsafe is None else None if unsafe == 150 else Fraction(3_000_000, unsafe + 1)
        )
        assert result.highest_safe_frequency_hz == (
            expected and pytest.approx(expected, rel=1e-5)
        ), angles
        assert result.verdict == ("pass" if unsafe is None else "fail")
        outcomes.add(unsafe in (None, 150))
    assert False in outcomes


def test_a_pulse_that_only_a_lower_frequency_lets_through(write):
    path = write("m,a1 [deg],a2 [deg],a3 [deg]\n1,20,20.2,60\n")
    settings = {"dead_band": "1.5 us", "min_pulse": "1 us"}
    assert check(path, frequency="400 Hz", **settings).verdict == "pass"
    result = check(path, frequency="10 Hz .. 400 Hz", **settings)
    assert result.highest_safe_frequency_hz == pytest.approx(222.222, abs=0.001)
    replayed = check(path, frequency=result.findings[0].witness["frequency"], **settings)
    assert replayed.counts == result.counts == {"min-pulse": result.errors}


def test_a_solver_that_gives_up_is_no_pass(write, monkeypatch):

    monkeypatch.setattr(table_search, "BUDGET_SECONDS", -1)
    path = write("m,a1 [deg],a2 [deg],a3 [deg]\n1,20,20.2,60\n")
    result = check(path, frequency="10 Hz .. 400 Hz", dead_band="1.5 us", min_pulse="1 us")
    assert (result.verdict, result.highest_safe_frequency_hz) == ("inconclusive", None)
