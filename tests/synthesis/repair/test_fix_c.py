"""`fix` edits the literals of a C table, and says what to change by hand in all else."""

import pytest
from inputs.tables.test_c_tables import STEP, TABLE
from inputs.tables.test_forms import AT_50_HZ, CLOCK
from synthesis.repair.test_fix import fix  # noqa: F401

SHORT = TABLE.replace("GAP", "80")
DIRECT = "{1000, 0x6},\n{1000, 0xC},\n{150, 0x4},\n"  # it lacks the row of a dead time


@pytest.fixture
def run(fix, write):  # noqa: F811
    return lambda source, **settings: fix(write(source, "t.c"), **CLOCK | settings)


def test_literals_change_and_all_else_stays(run, write):
    write(STEP, "types.h")
    source = SHORT.replace(STEP, '#include "types.h"\r\n').replace("0x4", "(1 << 2) /* T2 */")
    code, _, target = run(source.replace("\r", "").replace("\n", "  \r\n"))
    expected = source.replace("{80", "{100").replace("1000, 0xC", "980, 0xC")
    assert code == 0
    assert target.read_bytes().decode() == expected.replace("\r", "").replace("\n", "  \r\n")


@pytest.mark.parametrize(
    ("source", "advice"),
    [
        ("#define GAP 80\n" + TABLE, "line 5: change GAP from 80 to 100"),
        (TABLE.replace("GAP", "8 * (5 + 5)"), "line 4: change 8 * (5 + 5) from 80 to 100"),
        ("#define R(t) {t, 4}\n" + SHORT.replace("{80, 0x4}", "R(80)"), "line 5: change 80 to 100"),
        (f"{STEP}step_t t[2 + 1] = {{\n{DIRECT}}};", "replace row"),
        (STEP + "step_t t[] = {[0] = {1000, 6}, [1] = {1000, 12}, [2] = {150, 4}};", "replace row"),
    ],
)
def test_what_the_source_computes_is_named(run, source, advice):
    code, out, _ = run(source)
    assert (code, advice in out) == (1, True), out


@pytest.mark.parametrize("size", ["3", "3u", "ROWS"])
def test_a_declared_size_grows_with_the_rows(run, size):
    head = f"// #define ROWS 3\n#define ROWS (3)\n{STEP}"
    code, _, target = run(f"{head}step_t t[{size}] = {{\n{DIRECT}}};")
    assert code == 0
    assert target.read_text().startswith("// #define ROWS 3\n")


def test_a_row_is_added_inside_a_define(run):
    source = "#define STEPS \\\n" + DIRECT.replace("\n", " \\\n") + "\n"
    assert run(source, array="STEPS", columns="ticks,word")[0] == 0


def test_no_value_is_written_that_the_type_would_cut(run):
    source = "// duration_us, word\nint t[][2] = {{10, 6}, {1, 4}, {10, 12}, {3, 4}};"
    code, out, _ = run(source, dead_time_min="1.5 us")
    assert (code, "would be stored as" in out) == (1, True), out


def test_angles_change_beside_an_odd_row(run):
    source = "float t[][2] = {\n{60, 30},\n{0.0045f, 45.0f},\n};"
    code, _, target = run(source, **AT_50_HZ, columns="a1,a2", angle_unit="deg")
    assert (code, "{60, 30}" in target.read_text(), "0.0045" in target.read_text()) == (
        3,
        True,
        False,
    )
