import os
import random
from fractions import Fraction

import pytest
from inputs.tables.test_forms import ANGLES, AT_50_HZ, CSV, FORMS, VECTORS, workbook
from support import TABLE, check

ROUNDS = int(os.environ.get("GATEPROOF_EXAMPLES", 60))


@pytest.fixture
def fix(cli, tmp_path):
    def run(path, topology="npc", **settings):
        target = tmp_path / "fixed"
        target.unlink(missing_ok=True)
        texts = {k: ",".join(v) if isinstance(v, list) else v for k, v in settings.items()}
        options = (f"--set={key}={value}" for key, value in texts.items())
        code, out, err = cli("fix", path, "--topology", topology, "--output", target, *options)
        assert target.exists() == (code in (0, 3)), err
        assert code or check(target, topology, **settings).verdict == "pass"
        return code, out, target

    return run


@pytest.mark.parametrize("form", FORMS)
def test_only_the_two_durations_change(write, fix, form):
    content, settings = FORMS[form]
    path = write(content)
    code, out, target = fix(path, **settings)
    assert (code, "changed 2 rows, and moved edges by 200 ns in all" in out) == (0, True)
    old, new = (file.read_bytes().split(b"\n") for file in (path, target))
    assert len(old) == len(new)
    assert sum(a != b for a, b in zip(old, new, strict=True)) <= 2


@pytest.mark.parametrize("form", ["CSV", "gates", "JSON", "TOML", "TOML inline", "C", "C flat"])
def test_missing_states_are_inserted_in_every_form(write, fix, form):
    content, settings = FORMS[form]
    for old, new in (
        ("0110", "0011"),
        ("0,1,1,0", "0,0,1,1"),
        ("0x6", "0x3"),
        ("1000, 6", "1000, 3"),
    ):
        content = content.replace(old, new)
    code, _, target = fix(write(content), **settings)
    assert (code, check(target, **settings).end_ps) == (0, 22_300_000)
    assert len(target.read_text()) > len(content)


def test_a_workbook_stays_a_workbook(tmp_path, fix):
    code, _, target = fix(workbook(tmp_path / "table.xlsx"))
    assert (code, target.read_bytes()[:2]) == (0, b"PK")


def test_o_is_inserted_between_p_and_n(write, fix):
    _, out, target = fix(write("duration_us,A\n10,O\n10,P\n10,N\n"), dead_band="1.5us")
    assert target.read_text() == "duration_us,A\n10,O\n10,P\n1,O\n9,N\n"
    assert "by 1 µs in all" in out


def test_edges_move_by_whole_ticks(write, fix):
    table = "duration_ticks,word\n1700,0110\n100,0100\n1700,1100\n300,0100\n"
    _, _, target = fix(write(table), clock="170 MHz", dead_time_min="990 ns")
    assert target.read_text() == table.replace("100,0100\n1700", "169,0100\n1631")


def test_angles(write, fix):
    code, _, target = fix(write(ANGLES), **AT_50_HZ)
    assert (code, target.read_text()) == (0, ANGLES.replace("0.0045", "0.0091"))


def test_vectors(write, fix):
    code, _, target = fix(write(VECTORS))
    assert (code, target.read_text()) == (0, VECTORS.replace("1,ONN", "1,OON,ONN"))


def test_a_sound_table_is_copied(write, fix):
    code, out, target = fix(write(CSV), dead_time_min="800 ns")
    assert (code, "nothing to fix" in out, target.read_text()) == (0, True, CSV)


@pytest.mark.parametrize(
    ("table", "settings", "named"),
    [
        (
            "duration_us,word\n0.5,0110\n0.5,1100\n",
            {},
            ["off for dead_time_min (1 µs)", "period stays 1 µs"],
        ),
        ("duration_us,word\n10,1000\n10,0000\n", {}, ["T1 turns on only with T2 on"]),
        (
            "duration_us,A\n10,P\n10,O\n",
            {"dead_band": "0.5us"},
            ["dead_time_min", "dead_band is 500 ns"],
        ),
        ("duration_us,word\n10,1111\n", {}, ["destructive-state"]),
    ],
)
def test_without_a_repair_the_conflict_is_named(write, fix, table, settings, named):
    code, out, _ = fix(write(table), **settings)
    assert (code, [text for text in named if text not in out]) == (1, [])


def test_a_capture_is_not_repaired(write, fix):
    assert fix(write(TABLE))[0] == 2


@pytest.mark.parametrize("repeat", ["true", "false"])
def test_random_tables_are_repaired_and_keep_their_period(write, fix, repeat):
    chance = random.Random(5)
    for _ in range(ROUNDS // 4):
        topology, values, settings = chance.choice(
            [
                ("npc", ["1100", "0110", "0011", "0100", "1110"], {}),
                ("half-bridge", ["10", "01", "11"], {"min_pulse": "2us", "skew": "100ns"}),
                ("npc", "PON", {"dead_band": "1.5us", "min_pulse": "1us"}),
                ("anpc", "PON", {"dead_band": "1us", "scheme": "hf-lf"}),
            ]
        )
        rows = [(40, values[0]), (40, values[1])]
        rows += [(chance.choice([0.3, 1, 2.5, 30]), chance.choice(values)) for _ in range(4)]
        title = "level" if values == "PON" else "word"
        table = f"duration_us,{title}\n" + "".join(
            f"{a},{b}\n" for a, b in [*rows, (40, values[1])]
        )
        code, out, target = fix(write(table), topology, repeat=repeat, **settings)
        assert code == 0, (table, settings, out)
        period, fixed = (
            sum(Fraction(row.split(",")[0]) for row in t.split()[1:])
            for t in (table, target.read_text())
        )
        assert fixed == period
