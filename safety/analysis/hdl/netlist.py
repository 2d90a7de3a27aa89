"""Yosys's netlist as `Logic`. Only what is asked for is built, so only that must be modelled."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from ...core.errors import GateproofError, quoted
from .hdl_settings import Hdl
from .logic import FALSE, TRUE, Logic
from .toolchain import WorkFolder

Net = int | str  # a wire's number, or "0", "1", "x" or "z"
Cell = Mapping[str, Any]

_FLIP_FLOP = re.compile(r"\$_(DFF|DFFSR|ALDFF)_([PN])([PN01]*)_")
_GATES = ("$_BUF_", "$_NOT_", "$_AND_", "$_OR_", "$_XOR_", "$_XNOR_", "$_MUX_")
_UNNAMED = re.compile(r"(?:^|\.)(?:\$.*|n\d+(?:_\w+)?)$")
_CUT_IT_OFF = "or list the wire that it drives under free"


class Netlist:
    def __init__(self, module: Mapping[str, Any], hdl: Hdl, stage: WorkFolder) -> None:
        self.logic = Logic()
        self.wires: Mapping[str, Any] = module["netnames"]
        self.undefined: list[int] = []  # inputs that stand for an x, or an undriven wire
        self._hdl = hdl
        self._stage = stage
        self._clock: Net = "0"
        self._edges: dict[bool, str] = {}  # a register on the rising edge, and on the falling
        self._bits: dict[Net, int] = {"0": FALSE, "1": TRUE}
        self._undriven_registers: list[tuple[int, Cell]] = []
        self._drivers: dict[Net, list[Cell]] = defaultdict(list)
        self._buffers: dict[Net, list[Net]] = defaultdict(list)
        for cell in module["cells"].values():
            directions = cell.get("port_directions", {})
            for port, nets in cell["connections"].items():
                for net in nets if directions.get(port) != "input" else ():
                    self._drivers[net].append(cell)
            if cell["type"] == "$_BUF_":
                self._buffers[_pin(cell, "A")].append(_pin(cell, "Y"))
        self._names: dict[Net, tuple[str, int]] = {}
        self._initial: dict[Net, str] = {}
        for name, wire in self.wires.items():
            self._names |= {net: (name, index) for index, net in enumerate(wire["bits"])}
            digits = str(wire["attributes"].get("init", ""))[::-1]
            self._initial |= {n: d for n, d in zip(wire["bits"], digits, strict=False) if d in "01"}

    def set_clock(self, net: Net) -> None:
        self._clock = net

    def give(self, net: Net, bit: int) -> None:
        self._bits[net] = bit

    def is_driven(self, net: Net) -> bool:
        return bool(self._drivers[net])

    def bit(self, net: Net) -> int:
        """With all that it depends on, in any earlier clock."""
        bit = self._evaluate(net)
        while self._undriven_registers:
            register, cell = self._undriven_registers.pop()
            self.logic.drive(register, self._overridden(cell, self._evaluate(_pin(cell, "D"))))
        return bit

    def _evaluate(self, root: Net) -> int:
        stack, entered = [root], set()
        while stack and root not in ("x", "z"):
            net = stack[-1]
            if net in self._bits:
                stack.pop()
                continue
            cell = self._driver(net)
            missing = [n for n in _feeds(cell) if isinstance(n, int) and n not in self._bits]
            if not missing:
                self._bits[net] = self._build(net, cell)
            elif net in entered:
                remedy = "break it with a register; an asynchronous reset may be part of it"
                raise self._refusal(net, "is in a combinational loop", remedy)
            entered.add(net)
            stack += missing
        return self._value(root, root)

    def _value(self, net: Net, reader: Net) -> int:
        if net == "z":
            remedy = "drive it at all times, and give the level that the pull resistor sets"
            raise self._refusal(reader, "can float (z)", remedy)
        return self._undefined(reader) if net == "x" else self._bits[net]

    def _undefined(self, net: Net) -> int:
        self.undefined.append(self.logic.input(*self._name(net)))
        return self.undefined[-1]

    def _driver(self, net: Net) -> Cell | None:
        if net == self._clock:
            cause = (
                f"the clock {quoted(self._hdl.clock)} is also used as data, which is not modelled"
            )
            raise self._hdl.table.error(
                "clock", cause, f"take the gates from registers, {_CUT_IT_OFF}"
            )
        cells = self._drivers[net]
        if len(cells) > 1:
            raise self._refusal(net, "has more than one driver", "assign it in one place only")
        kind = cells[0]["type"] if cells else "$_BUF_"
        if kind.startswith(("$_DLATCH", "$_SR_")):
            remedy = f"assign it in every branch, or make it a register, {_CUT_IT_OFF}"
            raise self._refusal(net, "is a latch", remedy)
        if kind == "$_TBUF_":
            self._value("z", net)
        if kind not in _GATES and not _FLIP_FLOP.fullmatch(kind):
            raise self._refusal(net, f"comes from a {kind} cell", f"give its source, {_CUT_IT_OFF}")
        return cells[0] if cells else None

    def _build(self, net: Net, cell: Cell | None) -> int:
        logic = self.logic
        if cell is None:
            return self._undefined(net)
        if cell["type"] not in _GATES:
            self._require_the_clock(net, cell)
            initial = next((self._initial[n] for n in self._aliases(net) if n in self._initial), "")
            register = logic.register(*self._name(net), {"0": False, "1": True}.get(initial))
            self._undriven_registers.append((register, cell))
            return self._overridden(cell, register)
        a, *others = (self._value(feed, net) for feed in _feeds(cell))
        match cell["type"]:
            case "$_BUF_" | "$_NOT_":
                return a ^ int(cell["type"] == "$_NOT_")
            case "$_AND_":
                return logic.both(a, *others)
            case "$_OR_":
                return logic.either(a, *others)
            case "$_MUX_":
                return logic.choose(others[1], others[0], a)
        return logic.differ(a, *others) ^ int(cell["type"] == "$_XNOR_")

    def _overridden(self, cell: Cell, bit: int) -> int:
        """An asynchronous input acts on the output at once, and on the next value too."""
        kind, _, options = _parts(cell)

        def pin(name: str, polarity: str = "P") -> int:
            return self._value(_pin(cell, name), _pin(cell, "Q")) ^ (polarity == "N")

        if kind == "DFFSR":
            return self.logic.both(
                self.logic.either(bit, pin("S", options[0])), pin("R", options[1]) ^ 1
            )
        if kind == "ALDFF":
            return self.logic.choose(pin("L", options[0]), pin("AD"), bit)
        return self.logic.choose(pin("R", options[0]), int(options[1]), bit) if options else bit

    def _require_the_clock(self, net: Net, cell: Cell) -> None:
        clock, is_rising = _pin(cell, "C"), _parts(cell)[1] == "P"
        passed = {clock}
        while clock != self._clock and clock not in self._bits and len(self._drivers[clock]) == 1:
            driver = self._drivers[clock][0]
            if driver["type"] not in ("$_BUF_", "$_NOT_") or _pin(driver, "A") in passed:
                break
            is_rising ^= driver["type"] == "$_NOT_"
            passed.add(clock := _pin(driver, "A"))
        if clock != self._clock:
            what = f"runs on a second clock, {quoted(self._name(clock)[0])}"
            remedy = f"run it on {self._hdl.clock} with an enable, {_CUT_IT_OFF}"
            raise self._refusal(net, what, remedy)
        self._edges.setdefault(is_rising, self._name(net)[0])
        if other := self._edges.get(not is_rising):
            what = f"and {quoted(other)} use both edges of the clock"
            raise self._refusal(net, what, f"clock both on one edge, {_CUT_IT_OFF}")

    @property
    def on_falling_edge(self) -> bool:
        return False in self._edges

    def _aliases(self, net: Net) -> list[Net]:
        found = [net]
        for alias in found:
            found += [other for other in self._buffers[alias] if other not in found]
        return found

    def _name(self, net: Net) -> tuple[str, int]:
        """The nearest name that the source gives it, and its place in that word."""
        names = [self._names[alias] for alias in self._aliases(net) if alias in self._names]
        given = [name for name in names if not _UNNAMED.search(name[0]) and "$" not in name[0]]
        return (given or names or [("a constant", 0)])[0]

    def _refusal(self, net: Net, what: str, remedy: str) -> GateproofError:
        name = self._name(net)[0]
        subject = "an unnamed signal" if "$" in name else quoted(name)
        cause = f"{subject} {what}, which is not modelled"
        for item in (*self._drivers[net], self.wires.get(name, {})):
            place = re.search(
                r"(gateproof_\d+\.\w+):(\d+)", item.get("attributes", {}).get("src", "")
            )
            if place and int(place[2]):
                return GateproofError(cause, remedy, self._stage.original(place[1]), int(place[2]))
        return self._hdl.table.error("sources", cause, remedy)


def _pin(cell: Cell, name: str) -> Net:
    net: Net = cell["connections"][name][0]
    return net


def _parts(cell: Cell) -> Sequence[str]:
    """Of a flip-flop: its kind, its clock's polarity, and the letters for its other inputs."""
    found = _FLIP_FLOP.fullmatch(cell["type"])
    return found.groups() if found else ()


def _feeds(cell: Cell | None) -> list[Net]:
    """What its output depends on within a clock."""
    pins = ("A", "B", "S", "R", "L", "AD")
    return [_pin(cell, name) for name in pins if name in cell["connections"]] if cell else []
