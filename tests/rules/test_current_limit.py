"""The cycle-by-cycle current limit, on both engines."""

import random

import pytest
from support import blocks_of

import gateproof

SPEC = {"topology": "half-bridge", "converter": {"current_limit": "OC"}}


def rows_of(text):
    steps = [step.split() for step in text.split(",")]
    columns = {name: [int(s[1][i]) for s in steps] for i, name in enumerate(("T1", "T2", "OC"))}
    return {"time_us": [float(step[0]) for step in steps], **columns}


def breaches(result):
    return [one.time_ps / 1e6 for one in result.findings if one.rule == "limit-reaction"]


@pytest.mark.parametrize("engine", ["fast", "smt"])
@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ("0 100, 10 101, 12 001, 13.5 011, 20 010", []),
        ("0 100, 10 101, 12.1 001, 20 000", [12]),
        ("0 100, 10 101, 12 100, 20 100", []),
        ("0 100, 10 101, 11 001, 15 101, 20 100", [15]),
        ("0 100, 10 101, 11 001, 14 000, 15 100, 20 100", []),
        ("0 000, 10 001, 15 101, 20 100", []),
        ("0 101, 20 100", [2]),
    ],
)
def test_the_reaction(engine, steps, expected):
    assert breaches(gateproof.check(rows_of(steps), SPEC, engine=engine)) == expected


@pytest.mark.parametrize("seed", range(12))
def test_the_engines_agree(seed):
    chance = random.Random(seed)
    words = chance.choices(["100", "101", "001", "011", "010", "000"], k=30)
    rows = rows_of(",".join(f"{i + i // 7} {word}" for i, word in enumerate(words)))
    with blocks_of(4):
        fast, smt = (gateproof.check(rows, SPEC, engine=engine) for engine in ("fast", "smt"))
    assert (fast.findings, fast.omissions, fast.coverage) == (
        smt.findings,
        smt.omissions,
        smt.coverage,
    )


def test_a_trace_that_ends_before_the_reaction_is_due():
    result = gateproof.check(rows_of("0 010, 5 000, 6.5 100, 10 101, 11 101"), SPEC)
    assert [(one.kind, one.subject) for one in result.omissions] == [
        ("unfinished", "limit-reaction")
    ]


@pytest.mark.parametrize(("off_at", "is_suggested"), [(11, True), (14, False)])
def test_a_trip_line_that_only_cuts_pulses(off_at, is_suggested):
    rows = rows_of(f"0 100, 10 101, {off_at} 001, 15 000, 20 100, 200 100")
    result = gateproof.check(rows, SPEC | {"converter": {"trip": "OC"}})
    assert result.verdict == "fail"
    assert any("current_limit" in note for note in result.notes) == is_suggested
