"""A macro has the value that the preprocessor gives it."""

import pytest

ARRAY = """\
// duration_ns, word
const int steps[][2] = {{40000, 0b10}, {GAP, 0b00}, {50000, 0b01}, {1500, 0b00}};
"""


@pytest.fixture
def exit_code(cli, write):
    return lambda macros: cli("check", write(macros + ARRAY, "t.h"), "--topology=half-bridge")[0]


def test_a_macro_with_one_definition_is_judged_by_it(exit_code):
    assert [exit_code(f"#define GAP {gap}\n") for gap in (1500, 200)] == [0, 1]


@pytest.mark.parametrize("gaps", [(200, 1500), (1500, 200)])
def test_a_macro_with_an_unsafe_definition_of_two_is_no_pass(exit_code, gaps):
    macros = "#ifdef FAST\n#define GAP {}\n#else\n#define GAP {}\n#endif\n".format(*gaps)
    assert exit_code(macros) in (1, 2, 3)
