"""VHDL by way of GHDL, which writes it as Verilog.

The Verilog of GHDL 2.0 is wrong in several ways that would change a verdict. They are mended
here, partly from the VHDL that GHDL writes of the same netlist. What cannot be mended is refused.
"""

import re
import shutil

from msgspec import Struct

from .toolchain import Toolchain

_REMEDY = "correct the source, or top and parameters; a latch is not modelled"
_SELECTION = re.compile(r"with \S+ select (\w+) <=\n(?:.*,\n)*\s*(\S+) when others;")
_CASE = re.compile(r"(case \(\w+\)\n(?:\s+\S+: (\w+) <= .*;\n)+)(\s*endcase)")
_REWRITES = (
    # A signal with an initial value is only a name for its register.
    (r"always @\*\n\s+(\w+) = (.*); // \(isignal\)\n\s+initial\n.*;", r"always @* \1 = \2;"),
    (r"(\$signed\(\w+\)) >> ", r"\1 >>> "),
    (r"= (\S+) ([/%]) (\S+); // s(?:div|rem)", r"= $signed(\1) \2 $signed(\3);"),
    (
        r"= (\S+) % (\S+); // smod",
        r"= ($signed(\1) % $signed(\2) != 0 && ($signed(\1) < 0) != ($signed(\2) < 0))"
        r" ? $signed(\1) % $signed(\2) + $signed(\2) : $signed(\1) % $signed(\2);",
    ),
    (r"(\w+) <= (\S+) when (.*) else (\S+);", r"assign \1 = \3 ? \2 : \4;"),
    (
        r"(\w+) <= std_logic_vector\(abs \$signed\((\S+)\)\);",
        r"assign \1 = $signed(\2) < 0 ? -\2 : \2;",
    ),
)


class Translation(Struct, frozen=True):
    file: str
    top: str
    bounds: dict[str, tuple[str, bool, str]]  # by port: left, whether it ascends, right


def translate(toolchain: Toolchain) -> Translation:
    hdl, ghdl = toolchain.hdl, shutil.which("ghdl")
    if ghdl is None:
        raise hdl.table.error("sources", "VHDL needs GHDL, which is not installed", "install it")
    generics = [f"-g{name}={_generic(value)}" for name, value in hdl.parameters.items()]
    design = ["-fsynopsys", "-frelaxed", *generics, *toolchain.work.sources, "-e", hdl.top]
    failures = []
    for standard in ("--std=08", "--std=93c"):
        verilog = toolchain.run([ghdl, "--synth", standard, "--out=verilog", *design])
        if verilog.succeeded:
            vhdl = toolchain.run([ghdl, "--synth", standard, "--out=vhdl", *design]).output
            (toolchain.work.folder / "ghdl.v").write_text(
                _mended(toolchain, verilog.output, vhdl), "utf-8"
            )
            top = re.findall(r"^module (\S+)", verilog.output, re.MULTILINE)[-1]
            return Translation("ghdl.v", top, _port_bounds(vhdl, hdl.top))
        failures.append(verilog)
    raise toolchain.failure("GHDL", failures[0], _REMEDY)


def _generic(value: int | bool | str) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _literal(vhdl: str) -> str:
    """An operand, as Verilog."""
    digits = re.fullmatch(r"""["']([01XZU-]+)["']""", vhdl)
    if digits:
        return f"{len(digits[1])}'b{re.sub('[U-]', 'X', digits[1])}"
    return vhdl.removeprefix("wrap_")


def _mended(toolchain: Toolchain, verilog: str, vhdl: str) -> str:
    def refusal(what: str) -> Exception:
        cause = f"this GHDL does not translate {what} faithfully"
        return toolchain.hdl.table.error("sources", cause, "rewrite that, or use a later GHDL")

    defaults = dict(_SELECTION.findall(re.sub(r"\((\d+) downto 0 => '(.)'\)", _filled, vhdl)))

    def with_default(case: re.Match[str]) -> str:
        if "default:" in case[1]:
            return case[0]
        if case[2] not in defaults:
            raise refusal("a case statement")
        return f"{case[1]}      default: {case[2]} <= {_literal(defaults[case[2]])};\n{case[3]}"

    verilog = re.sub(r'"[01XZ]+"', lambda found: _literal(found[0]), verilog)
    verilog = _CASE.sub(with_default, verilog)
    for pattern, replacement in _REWRITES:
        verilog = re.sub(pattern, replacement, verilog)
    for edge in re.findall(r"assign (\w+) = 1'b0; // (?:pos|neg)edge", verilog):
        if len(re.findall(rf"\b{edge}\b", verilog)) > 2:
            raise refusal("a clocked assignment to a vector at a variable index")
    if re.search(r"-: (?!1\])\d+\]", verilog):
        raise refusal("a slice at a variable index")
    return verilog


def _filled(found: re.Match[str]) -> str:
    return f'"{found[2] * (int(found[1]) + 1)}"'


def _port_bounds(vhdl: str, top: str) -> dict[str, tuple[str, bool, str]]:
    """GHDL numbers every port from 0 at the right. Its VHDL repeats what was declared."""
    entity = re.search(rf"^entity {top} is(.*?)^end", vhdl, re.MULTILINE | re.DOTALL | re.I)
    vector = r"^\s*([\w, ]+): \w+ \w+ \((.+?) (to|downto) (.+)\)(?: :=.*)?;?$"
    return {
        name.strip().lower(): (left, direction == "to", right)
        for names, left, direction, right in re.findall(vector, entity[1] if entity else "", re.M)
        for name in names.split(",")
    }


def declared_range(bounds: tuple[str, bool, str] | None, width: int) -> tuple[int, int] | None:
    """None if neither end is a plain number."""
    if bounds is None:
        return None
    left, ascends, right = bounds
    span = width - 1 if ascends else 1 - width
    if left.isdecimal():
        return int(left), int(left) + span
    return (int(right) - span, int(right)) if right.isdecimal() else None
