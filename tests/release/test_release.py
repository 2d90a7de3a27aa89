"""Every release's files still open, and get that release's answers. Never edit those folders."""

import json
from pathlib import Path

import pytest
from proving import needs_hdl
from release.answers import answer, options, python_names
from support import tool

RELEASES = {
    path.parent: json.loads(path.read_text("utf-8"))
    for path in Path(__file__).parent.glob("*/answers.json")
}


def calls():
    for folder in RELEASES:
        for call in (folder / "calls.txt").read_text("utf-8").splitlines():
            spec = (folder / call.split()[-1]).read_text("utf-8") if "prove" in call else ""
            marks = [needs_hdl] if "[hdl]" in spec else []
            yield pytest.param(folder, call, ".vhd" in spec, id=call, marks=marks)


def losses(released, now, path=""):
    """Where `now` differs. It may have more keys."""
    if isinstance(released, dict) and isinstance(now, dict):
        for key, value in released.items():
            yield from losses(value, now.get(key, "(missing)"), f"{path}.{key}")
    elif isinstance(released, list) and isinstance(now, list) and len(released) == len(now):
        for index, pair in enumerate(zip(released, now, strict=True)):
            yield from losses(*pair, f"{path}[{index}]")
    elif now != (pytest.approx(released, abs=1e-6) if isinstance(released, float) else released):
        yield f"{path}: {released!r} became {now!r}"


@pytest.mark.parametrize(("folder", "call", "is_vhdl"), list(calls()))
def test_a_released_call_gets_the_released_answer(folder, call, is_vhdl):
    if is_vhdl:
        tool("ghdl")
    assert list(losses(RELEASES[folder][call], answer(folder, call))) == []


@pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)
def test_the_released_options_and_python_names_remain(folder):
    now = json.loads(json.dumps({"options": options(), "python": python_names()}))
    assert list(losses({key: RELEASES[folder][key] for key in now}, now)) == []


def test_a_lost_field_or_a_changed_value_is_noticed():
    assert len(list(losses({"a": [1, 2], "b": 1.0, "c": 0}, {"a": [1, 3], "b": 1.0, "d": 0}))) == 2
