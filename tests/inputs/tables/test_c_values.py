"""The reader finds the values that the C compiler stores."""

import random
import subprocess

import pytest
from support import tool

from gateproof.inputs.tables.c.c_grid import read_c_array
from gateproof.inputs.tables.grid import Grid
from gateproof.spec.spec import load_spec

INTEGERS = [f"{sign}int{bits}_t" for sign in ("", "u") for bits in (8, 16, 32)]
INTEGERS += ["int", "unsigned", "short", "unsigned char", "signed char", "_Bool"]
ROW = "typedef struct { uint16_t a; uint8_t b; } row_t;\n"

# Each defines t, whose rows have the fields a and b.
TYPED = {
    "overflow": ROW + "row_t t[] = {{70000, 260}, {-1, -1}, {1.9, 2.9f}, {1e3, 010}};",
    "short rows": ROW + "enum { LAST = 3 };\nconst row_t t[LAST + 1] = {{1}, {2, 3}, {0}};",
    "size with a suffix": ROW + "row_t t[4u] = {{1, 2}};",
    "size in a declaration": ROW + "extern const row_t t[3];\nconst row_t t[] = {{1, 2}};",
    "size in a typedef": ROW + "typedef row_t table_t[3];\nconst table_t t = {{1, 2}};",
    "no inner braces": ROW + "row_t t[] = {1, 2, {3}, 4, 5, 6};",
    "braces around a value": ROW + "row_t t[] = {{{1}, {2}}};",
    "designators": ROW + "row_t t[] = {[2] = {.b = 1, .a = 2}, {.b = 3}, [0] = {4}, [2] = {5}};",
    "nested designators": ROW + "row_t t[] = {[1].b = 7, [1].a = 8, [0].a = 1, 2, [2] = 3, 4};",
    "compound literals": ROW + "#define R(x, y) ((row_t){x, y})\nrow_t t[] = {R(1, 2), R(3, 4)};",
    "bit fields": "struct { unsigned a : 3, : 2; int b : 3; } t[] = {{9, 5}, {7, -4}};",
    "bool bit field": "struct { _Bool a : 1; uint8_t b : 1; } t[] = {{2, 2}, {0, 3}};",
    "enum bit fields": "enum s { DOWN = -1, UP = 1 }; typedef enum { X, Y, Z } u;\n"
    "struct { enum s a : 2; u b : 2; } t[] = {{DOWN, Z}, {UP, Y}};",
    "enums": ROW + "enum { A = 1u, B, C = B << 2, D, S8, U16 };\n"
    "row_t t[] = {{(A - 2) / 2, D}, {S8 + 1, U16}};",
    "ternary": ROW
    + "row_t t[] = {{(1 ? 3 : 2.0) / 2 * 2, 0 ? 1 / 0 : 4}, {(1 ? -1 : 0u) > 0, 0}};",
    "floats": "struct { float a; double b; } t[] = {{1e3f, .5}, {5.f, 1 / 3.0}, {1.3f * 1, 2e-3}};",
    "tags": "struct r { short a, b; }; typedef struct r r; typedef r q;\nq const t[] = {{1, 2}};",
    "X macro": ROW + "#define ROWS(X) X(1, 2) \\\n X(3 * 4, 300)\n#define AS(x, y) {x, y},\n"
    "row_t t[] = {ROWS(AS)};",
    "pasting": ROW + "#define B(x) 0b ## x\n#define F(x) x ## f\n#define G_1 7\n"
    "#define G(n) G_##n\nrow_t t[] = {{F(2.5) * 2, B(0110)}, {G(1), UINT32_C(1) << 31 >> 30}};",
    "nested macros": ROW + "#define MAX(x, y) ((x) > (y) ? (x) : (y))\n#define SUM 1 + 2\n"
    "#define V(...) {__VA_ARGS__}\nrow_t t[] = {V(MAX(MAX(1, 5), 3), SUM * 2), V(- -SUM)};",
    "redefinition": ROW + "#define G 1\nrow_t t[] = {{G, 0},\n#undef G\n#define G 2\n{G, 0}};\n"
    "#undef G\n#define G 3\n",
    "conditions": ROW + "#define M 0b10\nrow_t t[] = {\n#if M == 1\n{1},\n"
    "#elif M * 2000000000 > UINT16_C(5) && 7 % -3 == 1 &&"
    "  -1 > 0u && !defined(__cplusplus)\n{2},\n#else\n{3},\n#endif\n"
    "#if 0\n#ifdef DEAD\n{4},\n#endif\n#endif\n};",
    "a comment that goes on": ROW + "row_t t[] = {\n{1, 2}, // C:\\\n{3, 4},\n{5, 6}};",
    "quotes": ROW + "char q = '\"'; // it's\nrow_t t[] = {{'a' + 0, 1}, /* \" */ {2, 3}};",
    "attributes": "#pragma pack(push, 1)\ntypedef struct __attribute__((packed)) {\n"
    "uint8_t a; uint16_t b __attribute__((aligned(2))); } r;\n#pragma pack(pop)\n"
    '_Static_assert(1, "");\nstatic const r t[] __attribute__((used)) = {{256, 256}};',
    "other code": ROW + "int f(int x) { int y[2]; y[0] = x; if (x) { return y[0]; } return 0; }\n"
    "row_t u[] = {{9, 9}}, t[] = {{1, 2}};",
}


def read(source, array="t"):
    grid = Grid("t.c", "C", source)
    read_c_array(grid, load_spec(settings={"array": array}).input)
    return [
        float(int(cell.text, 0) if cell.text[1:2].isalpha() else cell.text)
        for row in grid.rows
        for cell in row.cells
    ]


def compiled(source, folder):
    main = """
    #include <stdio.h>
    int main(void) {
        for (unsigned i = 0; i < sizeof t / sizeof *t; i++)
            printf("%.17g %.17g ", (double)t[i].a, (double)t[i].b);
    }"""
    (folder / "t.c").write_text(f"#include <stdint.h>\n{source}\n{main}")
    subprocess.run([tool("gcc"), "-w", "-fwrapv", "t.c", "-o", "t"], cwd=folder, check=True)
    return [float(text) for text in subprocess.check_output([folder / "t"]).split()]


@pytest.mark.parametrize("name", TYPED)
def test_typed_tables(name, tmp_path):
    assert read(TYPED[name]) == pytest.approx(compiled(TYPED[name], tmp_path), rel=1e-7)


def expression(chance, depth):
    """Its result is defined: no divisor is 0 or -1, and no shift is too long."""
    if depth == 0:
        number = chance.choice([0, 1, 7, 200, 260, 70000, 2**31 - 1, 2**31, 2**32 - 1])
        spelt = chance.choice([str, hex])(number) + chance.choice(["", "", "u", "LL", "ULL"])
        return chance.choice([spelt, spelt, "E1", "E2", "LOOSE", "TIGHT"])
    a, b, c = (expression(chance, chance.randrange(depth)) for _ in range(3))
    sign = chance.choice(["+", "-", "*", "&", "|", "^", "<", ">=", "==", "&&", "||"])
    return chance.choice(
        [
            f"{a} {sign} {b}",
            f"({a} {sign} {b})",
            f"({a} {chance.choice('/%')} {chance.choice(['3', '-7', '10u', '1000LL'])})",
            f"(({a}) {chance.choice(['<<', '>>'])} {chance.randrange(31)})",
            f"{chance.choice('-~!')}({a})",
            f"({chance.choice(INTEGERS)})({a})",
            f"({a} ? {b} : {c})",
            f"TWICE({a})",
            f"(int)((uint8_t)({a}) * {chance.choice(['0.1f', '1.7', '-2.5e1'])})",
        ]
    )


@pytest.mark.parametrize("seed", range(12))
def test_generated_tables(seed, tmp_path):
    chance = random.Random(seed)
    width = chance.choice(["", " : 1", " : 5", " : 8"])
    forms = [
        "{{{0}, {1}}}",
        "{{{0}}}",
        "{{.b = {0}, .a = {1}}}",
        "[{2}] = {{{0}}}",
        "ROW({0}, {1})",
    ]
    rows = [
        chance.choice(forms).format(expression(chance, 4), expression(chance, 3), max(i - 2, 0))
        for i in range(40)
    ]
    source = (
        "enum { E1 = -3, E2 };\n#define LOOSE 2 + 3\n#define TIGHT (1u << 4)\n"
        "#define TWICE(x) ((x) * 2)\n#define ROW(x, y) {x, y}\n"
        f"struct {{ {INTEGERS[seed]} a; {chance.choice(INTEGERS[:-1])} b{width}; }}\n"
        f"t[{chance.choice(['', '44'])}] = {{\n" + ",\n".join(rows) + "\n};"
    )
    assert read(source) == compiled(source, tmp_path)
