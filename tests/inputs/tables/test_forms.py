"""One step table in every form gives one finding, at the cell that has to change."""

import json

import openpyxl
import pytest
from support import SHORT_GAP, brief, check, refusal

import gateproof

ROWS = [("10", "0110"), ("0.8", "0100"), ("10", "1100"), ("1.5", "0100")]
CSV = "duration_us,word\n" + "".join(f"{length},{word}\n" for length, word in ROWS)
C_ROWS = "    {1000, 0x6},  // O\n    {80, 0x4},\n    {1000, 0xC},  /* P, {} */\n    {150, 0x4},\n"
C_HEADER = (
    "#pragma once\n#define STEPS 4\ntypedef struct { uint16_t ticks; uint8_t word; } step_t;\n"
    f"static const step_t table[STEPS] = {{\n{C_ROWS}}};\n"
)
CLOCK = {"clock": "100 MHz"}


def rows(template, separator="\n"):
    return separator.join(
        template.format(
            length=length, word=word, gates=",".join(word), ticks=round(float(length) * 100)
        )
        for length, word in ROWS
    )


FORMS = {
    "CSV": (CSV, {}),
    "gates": ("duration [us],T1,T2,T3,T4\n" + rows("{length},{gates}"), {}),
    "units in cells": ("Duration,Word\n" + rows("{length} us,{word}"), {}),
    "ticks": ("duration,word\n" + rows("{ticks},{word}"), CLOCK),
    "from a spreadsheet": (CSV.replace(",01", ",1").replace("\n", "\r\n").encode("utf-8-sig"), {}),
    "German": (("Muster\n\n" + CSV.replace(",", ";").replace(".", ",")).encode("utf-16"), {}),
    "typed": ("# by hand\ndwell_us  word\n\n" + rows("  {length}   {word}"), {}),
    "quoted": ('"duration_us","word"\n' + rows('"{length}","{word}"'), {}),
    "hexadecimal": (CSV.replace("0110", "0x6").replace("0100", "0x4").replace("1100", "0xC"), {}),
    "row of units": ("duration,word\n(us),-\n" + rows("{length},{word}"), {}),
    "no header": (rows("{length},{word}"), {"columns": "duration_us,word"}),
    "JSON": ("[\n" + rows('  {{"duration": "{length} us", "word": "{word}"}}', ",\n") + "\n]", {}),
    "JSON lists": (
        '{"columns": ["duration_us", "word"], "rows": ['
        + rows('[{length}, "{word}"]', ", ")
        + "]}",
        {},
    ),
    "TOML": (rows('[[step]]  # a row\nduration = "{length}us"\nword = "{word}"\n'), {}),
    "TOML inline": (
        "steps = [\n" + rows("  {{ duration_us = {length}, word = '{word}' }},") + "\n]",
        {},
    ),
    "C": (C_HEADER, CLOCK),
    "C with a comment": (f"// ticks, word\nconst int table[4][2] = {{\n{C_ROWS}}};", CLOCK),
    "C fields": (
        "struct s { float duration_us; char word; } t[] = {\n"
        + rows("  {{ .duration_us = {length}, .word = 0b{word}u }},")
        + "\n};",
        {},
    ),
    "C flat": (
        "#define P 12\nint other[] = {1};\nint t[8] = {1000, 6, 80, 4, 1000, 12, 150, 4};",
        CLOCK | {"array": "t", "columns": ["ticks", "word"]},
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(write, form):
    content, settings = FORMS[form]
    result = check(write(content), **settings)
    assert (brief(result), result.kind) == (SHORT_GAP, "step table")
    if isinstance(content, str):
        finding = result.findings[0]
        pointed_at = content.split("\n")[finding.line - 1][finding.column - 1 :]
        assert pointed_at.startswith(("0.8", "80"))


def workbook(path):
    book = openpyxl.Workbook()
    for row in [["Table 1"], ["word", "duration (us)"], *([int(w), float(t)] for t, w in ROWS)]:
        book.active.append(row)
    book.save(path)
    return path


def test_a_workbook(tmp_path):
    (finding,) = check(workbook(tmp_path / "table.xlsx")).findings
    assert (finding.rule, finding.line, finding.column) == ("dead-time", 4, 2)


def test_the_step_from_the_last_row_to_the_first(write):
    path = write("duration_us,word\n10,0110\n1,0100\n10,1100\n")
    (finding,) = check(path).findings
    assert (finding.rule, finding.line, "repeats" in finding.message) == ("dead-time", 2, True)
    assert check(path, repeat=False).verdict == "pass"


def test_a_forbidden_word_that_never_changes(write):
    result = check(write("pattern,duration_us,word\nidle,5,0000\nstuck,5,1111\n"))
    assert [(f.rule, f.pattern, f.line) for f in result.findings] == [
        ("destructive-state", "stuck", 3)
    ]


@pytest.mark.parametrize(
    "table",
    [
        "duration_us,A,B\n10,P,O\n10,N,N\n10,O,O\n",
        "duration_us,level_A,leg B\n10,+1,0\n10,-1,-1\n10,0,0\n",
        "duration_us,Sa,Sb\n10,1,0\n10,-1,1\n10,0,1\n",
        "duration_us,vector\n10,poo\n10,nno\n10,ooo\n",
    ],
)
def test_levels(write, table):
    result = check(write(table), dead_band="1.5 us")
    assert {(f.leg, f.line) for f in result.findings} == {("A", 3)}
    assert "B" in result.mapping
    assert result.findings[0].message.startswith("A direct step from P to N")


@pytest.mark.parametrize("scheme", ["hf-lf", "lf-hf", "both-paths"])
def test_anpc_levels_cross_zero_within_o(write, scheme):
    path = write("duration_us,level\n10,O\n10,P\n4,O\n6,O\n10,N\n10,O\n10,N\n")
    assert "scheme" in refusal(path, "anpc", dead_band="1.5us").remedy
    assert check(path, "anpc", dead_band="1.5us", scheme=scheme).errors == 0


def test_patterns_in_json_and_toml(write):
    steps = [{"duration_us": float(length), "word": word} for length, word in ROWS]
    nested = {"patterns": [{"name": "calm", "steps": steps[:1]}, {"name": "wild", "steps": steps}]}
    toml = '[[pattern]]\nname = "wild"\n' + rows(
        '[[pattern.step]]\nduration_us = {length}\nword = "{word}"'
    )
    toml += '\n[[pattern]]\nname = "calm"\nsteps = [{ duration_us = 1, word = "0110" }]'
    for text in (json.dumps(nested), json.dumps({"calm": steps[:1], "wild": steps}), toml):
        result = check(write(text))
        assert (result.patterns, [f.pattern for f in result.findings]) == (2, ["wild"])


def test_bits_of_a_word_can_be_mapped(write):
    leg = {f"T{i + 1}": f"!word[{4 + i}]" for i in range(4)}
    path = write("duration_us,word\n10,0x90\n0.8,0xD0\n10,0xC0\n1.5,0xD0\n")
    assert brief(gateproof.check(path, {"topology": "npc", "legs": {"U": leg}})) == SHORT_GAP


def test_a_number_does_not_say_which_bit_is_t1_of_anpc(write):
    path = write("duration_us,word\n10,0x30\n2,0x10\n")
    assert "bit_order" in refusal(path, "anpc").remedy
    assert check(path, "anpc", bit_order="msb-first").coverage["turn-on-order"].exercised == 0


ANGLES = "m,a1 [deg],a2 [deg]\n0.5,30,60\n0.9,0.0045,45\n"
AT_50_HZ = {"frequency": "50 Hz", "dead_band": "1.5 us"}


@pytest.mark.parametrize(
    "table",
    [
        ANGLES,
        "m;alpha_1 (°);alpha_2 (°);THD\n0,5;30;60;1\n0.9;0,0045;;1\n",
        "a2 [deg],a1 [deg],m\n60,30,0.5\n45,0.0045,0.9\n",
        "m,a1 [rad],a2 [rad]\n0.5,0.5,1.5708\n0.9,7.853981634e-5,0.7\n",
        '[\n{"m": 0.5, "angles_deg": [30, 60]},\n{"m": 0.9, "angles_deg": [0.0045, 45]}]',
    ],
)
def test_an_angle_too_near_the_zero_crossing(write, table):
    result = check(write(table), **AT_50_HZ)
    assert result.counts == {"turn-on-order": 2, "turn-off-order": 2}
    assert {(f.pattern, f.line, f.measured_ps) for f in result.findings} == {("0.9", 3, 500_000)}
    assert check(write(table), **AT_50_HZ | {"frequency": "25 Hz"}).verdict == "pass"


def test_half_wave_symmetry(write):
    path = write("m,a1 [deg],a2 [deg]\n0.5,0.009,179.9955\n")
    assert "symmetry=half" in refusal(path, **AT_50_HZ).remedy
    assert {f.measured_ps for f in check(path, **AT_50_HZ, symmetry="half").findings} == {750_000}


VECTORS = "sector,v1,v2,v3,v4\n1,ONN,OON,OOO,POO\n2,OON,OOO,POO,PPO\n3,OON,OOO,OPO,OOO\n"


@pytest.mark.parametrize(
    ("settings", "faults"),
    [
        ({}, {("B", "1")}),
        ({"changes": "adjacent"}, {("B", "1")}),
        ({"changes": "1 -> 2, 2 -> 3, 3 -> 1"}, set()),
        ({"change_at": "never"}, set()),
        ({"symmetry": "mirror"}, set()),
    ],
)
def test_changes_between_rows_of_vectors(write, settings, faults):
    result = check(write(VECTORS), **settings)
    assert {(finding.leg, finding.pattern) for finding in result.findings} == faults
    assert result.coverage["dead-time"].reason == "dead_band is not set"


def test_a_direct_step_between_vectors(write):
    finding = check(write("OOO,PON,POP,OOO\n")).findings[0]
    assert (finding.leg, finding.line, finding.column) == ("C", 1, 9)
    assert "direct step from N to P" in finding.message


@pytest.mark.parametrize(
    ("table", "settings", "line", "expected"),
    [
        (CSV.replace("duration_us", "duration"), {}, 2, "has no unit"),
        (CSV.replace("duration_us", "duration_ticks"), {}, 2, "has no clock"),
        (CSV.replace("duration_us", "duration_ticks"), CLOCK, 3, "whole number of ticks"),
        (CSV.replace("0.8", "-1"), {}, 3, "negative"),
        (CSV.replace("0.8", "0,8"), {}, 3, "decimal commas"),
        (CSV.replace("0.8,0100", "0.8"), {}, 3, "1 cell"),
        (CSV.replace("1100", "11000"), {}, 4, "a word of 4 bits"),
        (CSV.replace("0110", "011"), {}, 2, "a word of 4 bits"),
        (CSV.replace("1100", "12"), {}, 4, "radix"),
        ("duration_us,word\n", {}, 1, "no rows"),
        ("duration_us,T1,T2,T3,T4\n1,0,x,1,0\n", {}, 2, "needs 0 or 1"),
        ("duration_us,T1,T2,T3\n1,0,1,1\n", {}, 1, "no signal for T4"),
        ("duration_us,A\n1,P\n1,O\n", {}, 1, "dead_band"),
        ("duration_us,A\n1,P\n1,Q\n", {"dead_band": "1us"}, 3, "not a level"),
        (ANGLES, {"dead_band": "1us"}, 1, "frequency"),
        (ANGLES.replace(" [deg]", ""), AT_50_HZ, 1, "no unit"),
        (ANGLES.replace("30", ""), AT_50_HZ, 2, "is empty"),
        (ANGLES.replace("a2", "a3"), AT_50_HZ, 1, "none left out"),
        (VECTORS.replace("ONN", '"ONN\nmore"'), {}, 2, "not closed"),
        (VECTORS.replace("ONN,OON,OOO,POO", "ONX,OOX,OO,PO"), {}, 2, "not a vector"),
        ("1O,1111\n10,0110\n", {"columns": "duration_us,word"}, 1, "not a duration"),
        (VECTORS.replace("OPO", "OP"), {}, 4, "not a vector"),
        ('[{"duration_us": 1,\n "word" "0110"}]', {}, 2, "not valid JSON"),
        ('[{"duration_us": 1, "word": "0110"},\n {"duration_us": 1}]', {}, 2, "is empty"),
        (
            '[{"steps": [{"duration_us": 1, "word": "0110"}]}, {"word": "1111"}]',
            {},
            None,
            "entry 2",
        ),
        ('[["ONX", "OOX"],\n ["OON", "OOO"]]', {}, 1, "not a vector"),
        ("[[step]]\nduration_us = 1\nword = 0110\n", {}, 3, "not valid TOML"),
        (C_HEADER.replace("0x6", "0110"), CLOCK, 5, "octal"),
        (C_HEADER.replace("0x6", "T2 | T3"), CLOCK, 5, "T2 is not defined"),
        (C_HEADER + "int other[] = {1};", CLOCK, 10, "--set array"),
        ("int t[2][2] = {{1, 6}, {1, 4}};", CLOCK, 1, "--set columns"),
    ],
)
def test_bad_tables(write, table, settings, line, expected):
    error = refusal(write(table), **settings)
    assert expected in str(error)
    assert error.line == line


@pytest.mark.parametrize("start", ["", "#2", "*", "; x", "// x"])
@pytest.mark.parametrize("rest", ["P;O;;", "P;O;a remark;another"])
def test_a_row_of_data_is_never_dropped_as_a_comment(write, start, rest):
    table = f"label;duration_us;A;B;x;y\na;9;N;O;;\n{start};9;{rest}\nb;9;O;P;;\n"
    try:
        assert check(write(table), dead_band="1.5 us").verdict == "fail"
    except gateproof.GateproofError as error:
        assert error.line == 3


def test_an_empty_name_continues_the_pattern_above(write):
    result = check(write("pattern;duration_us;A\nrun;9;P\n;9;N\n;9;O\n"), dead_band="1.5 us")
    assert {(finding.pattern, finding.line) for finding in result.findings} == {("run", 3)}


def test_inspect_says_what_to_do_with_a_table(cli, write):
    assert "this is a pattern table" in cli("inspect", write(CSV))[2]


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("duration_us,,word\n10,1111,0110\n1,1111,0100\n", "has no title"),
        (
            '{"columns": ["duration_us", "word"], "rows": [[9, "0110", "1111"], [9, "0100"]]}',
            "has no title",
        ),
        ('{"columns": ["m", "a1 [deg]"], "rows": [[1, 30, 20]]}', "has no title"),
        ("m,a1 [deg],a2 [dge]\n1,30,20\n", "looks like an angle"),
    ],
)
def test_no_column_of_data_is_left_out_unseen(write, table, expected):
    assert expected in refusal(write(table), **AT_50_HZ).cause


def test_a_pandas_index_needs_no_title(write):
    assert (
        brief(check(write("".join(f"{i or ''},{r}\n" for i, r in enumerate(CSV.split())))))
        == SHORT_GAP
    )


def test_patterns_of_one_name_are_not_joined(write):
    def steps(*words):
        return [{"duration_us": 2, "word": word} for word in words]

    halves = {"up": {"x": steps("0110", "0100", "1100")}, "down": {"x": steps("1100", "0100")}}
    result = check(write(json.dumps(halves)))
    assert (result.patterns, result.counts) == (2, {"dead-time": 1})


@pytest.mark.parametrize(
    ("table", "settings", "expected"),
    [
        ('{"rows": [["OOO", "POP"], ["PON", "OOO"]], "more": ["PPP", "NNN"]}', {}, "more"),
        (CSV, {"frequency": "10 Hz .. 400 Hz"}, "frequency"),
        (
            "pattern,duration_us,A\na,9,O\na,9,P\nb,9,O\nb,9,P\nb,9,O\nb,9,N\n",
            {"dead_band": "1us", "change_at": "any-instant"},
            "differ in length",
        ),
    ],
)
def test_what_was_not_checked_is_noted(write, table, settings, expected):
    assert any(expected in note for note in check(write(table), **settings).notes)
