"""A design with its ports bound: the clock, the reset, constants, free wires and the legs."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from ...core.edges import Channel, Signal, SignalList
from ...core.errors import GateproofError, quoted, suggestion
from ...core.omission import Omission
from ...inputs.mapping.left_out import omissions_for, suspects_in
from ...inputs.mapping.lookup import find_channel
from ...inputs.mapping.name_clues import Clue, names_a_side
from ...inputs.mapping.wiring import MappedLine, wire
from ..job import Job
from . import vhdl
from .logic import FALSE, TRUE
from .netlist import Net, Netlist
from .toolchain import LANGUAGES, Toolchain
from .yosys import elaborate


class Design:
    def __init__(self, job: Job, toolchain: Toolchain) -> None:
        self.hdl = hdl = toolchain.hdl
        module, bounds = _elaborated(toolchain)
        self.netlist = Netlist(module, hdl, toolchain.work)
        self.logic = self.netlist.logic
        self._ports = SignalList(f"the module {hdl.top}", "")
        self._nets: list[list[Net]] = [port["bits"] for port in module["ports"].values()]
        self._is_input = [port["direction"] == "input" for port in module["ports"].values()]
        self._ports.signals = [
            _signal(hdl.top, name, port, bounds) for name, port in module["ports"].items()
        ]
        self.signals = self._ports.signals
        self.inputs: dict[Channel, int] = {}  # every bit of an input port but the clock
        self.clock = self._input("clock", hdl.clock)
        self.netlist.set_clock(self._net(self.clock))
        self._bind_inputs()
        self.free = {name: self._free_wire(name) for name in hdl.free}
        self.reset = FALSE if hdl.reset is None else self._reset(hdl.reset.strip())
        try:
            self.wiring = wire(self._ports, job.spec, job.circuit.model)
        except GateproofError as error:
            if error.file != self._ports.name:
                raise
            remedy = 'name the ports under [legs.A], as in T1 = "gate[0]"'
            raise hdl.table.error(None, error.cause, remedy) from None
        for leg in self.wiring.legs:
            for name, line in zip(job.circuit.model.names, leg.gates, strict=True):
                if self._is_input[self.wiring.lines[line].channel.signal]:
                    signal = quoted(self.wiring.mapping[leg.name][name])
                    cause = f"{name} of leg {leg.name} is {signal}, which is an input"
                    raise hdl.table.error(None, cause, "map each gate to an output under [legs]")
        self.lines = [self._line(line) for line in self.wiring.lines]

    def unread_outputs(self) -> list[str]:
        mapped = {line.channel.signal for line in self.wiring.lines}
        return [
            signal.names[-1]
            for index, signal in enumerate(self.signals)
            if not self._is_input[index] and index not in mapped
        ]

    def left_out(self, switches: Sequence[str], ignore: Sequence[str]) -> list[Omission]:
        """The outputs that may be gates, and the inputs that may be fault lines."""
        gates = self.wiring.gate_channels
        others = {line.channel for line in self.wiring.lines} - gates
        copies = Counter(self.netlist.bit(self._net(channel)) for channel in gates | others)
        suspects = suspects_in(self._ports, gates, others, switches, ignore)
        reasons, unknown = {}, []
        for suspect in suspects:
            channel, net = suspect.channel, self._net(suspect.channel)
            if self._is_input[channel.signal]:
                is_free = self.inputs.get(channel, FALSE) not in (
                    FALSE,
                    TRUE,
                    self.reset,
                    self.reset ^ 1,
                )
                if is_free and (suspect.clue == Clue.FAULT or suspect.is_beside_gates):
                    reasons[channel] = "named like a fault line"
            elif net not in ("0", "1") and suspect.clue != Clue.FAULT:
                copies[logic := self.netlist.bit(net)] += 1
                if copies[logic] != 2:  # one copy of a gate is only a second pin for it
                    reasons |= {channel: suspect.why} if suspect.why else {}
                    unknown += [] if suspect.why else [channel]
        if len(unknown) >= len(switches):
            reasons |= dict.fromkeys(unknown, "among enough outputs for another leg")
        names = {c: self.signals[c.signal].name for c in unknown if c.bit is None}
        if len(sides := [channel for channel in names if names_a_side(names[channel])]) > 1:
            reasons |= dict.fromkeys(sides, "named like a gate")
        found = omissions_for(self._ports, reasons, switches)
        return [replace(omission, line=self.hdl.table.line()) for omission in found]

    def channels(self, signal: int) -> list[Channel]:
        """Its bits, from the rightmost."""
        width = len(self._nets[signal])
        return [Channel(signal, bit if width > 1 else None) for bit in range(width)]

    def _net(self, channel: Channel) -> Net:
        return self._nets[channel.signal][channel.bit or 0]

    def _line(self, line: MappedLine) -> int:
        return self.netlist.bit(self._net(line.channel)) ^ line.active_low

    def _input(self, key: str, name: str) -> Channel:
        try:
            channel = find_channel(self._ports, name)
        except GateproofError as error:
            raise self.hdl.table.error(key, f"{key}: {error.cause}", error.remedy) from None
        if not self._is_input[channel.signal]:
            raise self.hdl.table.error(key, f"{key}: {quoted(name)} is an output", "name an input")
        return channel

    def _bind_inputs(self) -> None:
        held: dict[Channel, int] = {}
        for name, value in self.hdl.constants.items():
            held |= self._constant(name, value)
        if self.clock in held:
            raise self.hdl.table.error("constants", "the clock is held constant", "remove it here")
        for index, signal in enumerate(self.signals):
            for channel in self.channels(index) if self._is_input[index] else ():
                if self.netlist.is_driven(self._net(channel)):
                    cause = f"the design drives its own input {quoted(signal.names[-1])}"
                    raise self.hdl.table.error("sources", cause, "make it an output")
                if channel != self.clock:
                    bit = held.get(channel)
                    if bit is None:
                        bit = self.logic.input(signal.names[-1], channel.bit or 0)
                    self.inputs[channel] = bit
                    self.netlist.give(self._net(channel), bit)

    def _constant(self, name: str, value: int) -> dict[Channel, int]:
        spelt = [signal.names[-1] for signal in self.signals]
        matches = [i for i, port in enumerate(spelt) if port == name]
        matches = matches or [i for i, port in enumerate(spelt) if port.lower() == name.lower()]
        is_whole = len(matches) == 1 and self._is_input[matches[0]]
        if len(matches) == 1 and not is_whole:
            cause = f"constants: {quoted(name)} is an output"
            raise self.hdl.table.error("constants", cause, "name an input")
        channels = self.channels(matches[0]) if is_whole else [self._input("constants", name)]
        if not -(1 << len(channels) - 1) <= value < 1 << len(channels):
            cause = f"{name} = {value} does not fit in its {len(channels)} bits"
            raise self.hdl.table.error("constants", cause, "correct it, or widen the port")
        return {channel: value >> index & 1 for index, channel in enumerate(channels)}

    def _free_wire(self, name: str) -> list[int]:
        wires = [wire for wire in self.netlist.wires if "$" not in wire]
        for fold in (str, str.lower):
            wanted = {fold(name), fold(name).removeprefix(fold(f"{self.hdl.top}."))}
            if found := [wire for wire in wires if fold(wire) in wanted]:
                break
        else:
            cause = f"free: the design has no wire {quoted(name)}"
            raise self.hdl.table.error("free", cause, suggestion(name, wires))
        nets = self.netlist.wires[found[0]]["bits"]
        ports = {n for i, port in enumerate(self._nets) if self._is_input[i] for n in port}
        if any(isinstance(net, str) or net in ports for net in nets):
            cause = f"free: {quoted(name)} is an input or a constant"
            raise self.hdl.table.error("free", cause, "remove it; an input is free already")
        bits = [self.logic.input(found[0], index) for index in range(len(nets))]
        for net, bit in zip(nets, bits, strict=True):
            self.netlist.give(net, bit)
        return bits

    def _reset(self, text: str) -> int:
        channel = self._input("reset", text.removeprefix("!").strip())
        if self.inputs.get(channel, FALSE) in (FALSE, TRUE):
            cause = "a proof would be vacuous: the reset is the clock, or is held constant"
            raise self.hdl.table.error("reset", cause, "name the reset here, and nowhere else")
        return self.inputs[channel] ^ text.startswith("!")


Bounds = Mapping[str, tuple[str, bool, str]] | None


def _elaborated(toolchain: Toolchain) -> tuple[dict[str, Any], Bounds]:
    hdl, sources = toolchain.hdl, toolchain.work.sources
    is_vhdl = {LANGUAGES[Path(name).suffix] == "vhdl" for name in sources}
    if len(is_vhdl) > 1:
        cause = "VHDL and Verilog in one design are not modelled"
        raise hdl.table.error("sources", cause, "prove the part that drives the gates by itself")
    if not is_vhdl.pop():
        return elaborate(toolchain, sources, hdl), None
    verilog = vhdl.translate(toolchain)
    return elaborate(
        toolchain, [verilog.file], replace(hdl, top=verilog.top, parameters={})
    ), verilog.bounds


def _signal(top: str, name: str, port: Mapping[str, Any], bounds: Bounds) -> Signal:
    names, width = (f"{top}.{name}", name), len(port["bits"])
    if bounds is None:
        low = port.get("offset", 0)
        ends = (low, low + width - 1)
        declared: tuple[int, int] | None = ends if port.get("upto") else (ends[1], ends[0])
    else:
        declared = vhdl.declared_range(bounds.get(name.lower()), width)
    if declared is None:
        return Signal(names, "bus" if width > 1 else "digital")
    return Signal(names, "bus" if width > 1 else "digital", ranges=(declared, declared))
