"""Records among other lines are read, and no piece of one is passed over."""

import pytest
from support import check

STEPS = [(0, 6), (40_000, 4), (41_500, 12), (70_000, 4), (71_500, 6), (90_000, 2), (91_500, 3)]
PATTERN = {"line_pattern": r"gates (?P<word>0x[0-9a-f]+) at (?P<time_ns>\d+)"}
FORMS = {
    "pairs": ("[pwm] t_ns={0} word=0b{1:04b}", {}),
    "coloured": ("\x1b[0;32mI ({0}) pwm: word={1:#04x}, t_ns={0}\x1b[0m\r", {}),
    "JSON Lines": ('{{"time_ns": {0}, "word": "{1:04b}"}}', {}),
    "pattern": ("I (40) drv: gates {1:#x} at {0}", PATTERN),
}


def lines_of(form, steps=STEPS):
    return [FORMS[form][0].format(*step) for step in steps]


@pytest.fixture
def checked(write):
    return lambda form, lines: check(write("\n".join(lines) + "\n", "a.log"), **FORMS[form][1])


@pytest.mark.parametrize("form", FORMS)
def test_a_finding_has_the_line_of_its_record(checked, form):
    lines = lines_of(form, [*STEPS[:4], (70_400, 6), *STEPS[5:]])
    lines[2:2] = ["adc: vdc=801 temp=40", "", "gates enabled"]
    result = checked(form, lines)
    assert [(one.rule, one.line) for one in result.findings] == [("dead-time", 8)]
    assert not result.omissions
    assert "7 records read; 2 other lines passed over" in result.notes


@pytest.mark.parametrize("form", FORMS)
def test_a_short_that_is_torn_anywhere_is_no_pass(cli, write, form):
    whole, (short,) = lines_of(form), lines_of(form, [(50_000, 0b1110)])
    short = short.strip("\r")
    options = [f"--set={key}={value}" for key, value in FORMS[form][1].items()]
    ends = range(12 if form == "coloured" else 4, len(short) - 4)
    pieces = [piece for end in ends[::2] for piece in (short[:end], short[-end:])]
    for piece in [*pieces, short[:-3] + whole[3], "--- 2 messages dropped ---"]:
        path = write("\n".join([*whole[:3], piece, *whole[3:]]) + "\n", "a.log")
        assert cli("check", path, "--topology=npc", *options)[0] in (1, 2, 3), piece


@pytest.mark.parametrize(
    ("line", "verdict"),
    [
        ("[pwm] t_ns=50000 trip=1", "inconclusive"),
        ("[pwm] t_ns=50000 word=0b1100 word_B=0b1111", "inconclusive"),
        ("[pwm] word=0b1110 t_ns=50000", "fail"),
        ("[adc] t_ns=50000 vdc=800", "pass"),
    ],
)
def test_a_record_with_other_keys(checked, line, verdict):
    lines = lines_of("pairs")
    assert checked("pairs", [*lines[:3], line, *lines[3:]]).verdict == verdict
