"""A short circuit anywhere in a sound trace or table never passes, however it is disguised."""

import contextlib
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import as_csv, pwm_rows

import gateproof

LEVELS = {"npc": ("OPOPONONOPO", "ONONOPOPONO"), "half-bridge": ("NP" * 5 + "N", "PN" * 5 + "P")}
FORMS = ["B_T{}", "Sv{}", "inv2_T{}", "T{}.right", "gate{}_b", "Channel 1{}", "D{}", "x{}", "PWM{}"]


@st.composite
def two_legs(draw):
    """The first is sound. The second is sound too, but for one row."""
    topology = draw(st.sampled_from(list(LEVELS)))
    sound, other = (pwm_rows(topology, levels) for levels in LEVELS[topology])
    times = sound.pop("time_ns")
    gates = [levels for name, levels in other.items() if name != "time_ns"]
    row = draw(st.integers(0, len(times) - 2))
    for switch in draw(st.sampled_from([(0, 1, 2), (1, 2, 3)] if gates[2:] else [(0, 1)])):
        gates[switch][row] = 1
    return topology, times, sound, gates, row


def renamed(draw, sound, gates):
    form = draw(st.sampled_from(FORMS))
    return sound | {form.format(n): levels for n, levels in enumerate(gates, 1)}, None


def packed(draw, sound, gates):
    """The second leg in a bus or a word, with the first or by itself."""
    is_shared = draw(st.booleans())
    bits = [*sound.values(), *gates] if is_shared else gates
    words = ["".join(map(str, row[::-1])) for row in zip(*bits, strict=True)]
    name = draw(st.sampled_from(["word", "gates", *([] if is_shared else ["pwm_b", "port"])]))
    if is_shared:
        return {(name, len(bits)): words}, {gate: f"{name}[{i}]" for i, gate in enumerate(sound)}
    return sound | {(name, len(bits)): words}, None


def untitled(draw, sound, gates):
    return {" " * n: levels for n, levels in enumerate(gates)} | sound, None


def passes(path, topology, mapping):
    spec = {"topology": topology, "legs": {"A": mapping} if mapping else {}}
    with contextlib.suppress(gateproof.GateproofError):
        return bool(gateproof.check(path, spec))


@pytest.mark.parametrize("is_table", [False, True])
@pytest.mark.parametrize("disguise", [renamed, packed, untitled])
def test_a_short_in_a_leg_that_is_left_out(write, disguise, is_table):
    @settings(max_examples=60)
    @given(two_legs(), st.booleans(), st.data())
    def holds(legs, has_spec, data):
        topology, times, sound, gates, _ = legs
        columns, mapping = disguise(data.draw, sound, gates)
        mapping = mapping or ({gate: gate for gate in sound} if has_spec else None)
        assert not passes(written(times, columns), topology, mapping)
        assert passes(written(times, sound), topology, None)

    def written(times, columns):
        def title(key):
            return key if type(key) is str else key[0] if is_table else f"{key[0]}[{key[1] - 1}:0]"

        columns = {title(key): values for key, values in columns.items()}
        if not is_table:
            return write(as_csv({"time_ns": times, **columns}))
        durations = [b - a for a, b in pairwise(times)]
        return write(as_csv({"duration_ns": durations} | {k: v[:-1] for k, v in columns.items()}))

    holds()


def cut(times, gates, row):
    kept = {name: levels[:row] for name, levels in {"time_ns": times, **gates}.items()}
    return f"Record Length,{len(times)}\n\n{as_csv(kept)}"


def within_one_stamp(times, gates, row):
    return as_csv({"time_ns": [*times[:row], times[row + 1], *times[row + 1 :]], **gates})


def in_milliseconds(times, gates, row):
    return as_csv({"time": [f"{time / 1e6:.6f}" for time in times], **gates})


def beside_an_unknown_gate(times, gates, row):
    off = next((name for name, levels in gates.items() if not levels[row]), None)
    hidden = {off: ["x"] * (row + 1) + gates[off][row + 1 :]} if off else {}
    return as_csv({"time_ns": times, **gates} | hidden)


@pytest.mark.parametrize(
    "disguise", [cut, within_one_stamp, in_milliseconds, beside_an_unknown_gate]
)
def test_a_short_in_the_mapped_leg(write, disguise):
    @settings(max_examples=60)
    @given(two_legs())
    def holds(legs):
        topology, times, sound, gates, row = legs
        text = disguise(times, dict(zip(sound, gates, strict=True)), row)
        assert not passes(write(text), topology, None)

    holds()
