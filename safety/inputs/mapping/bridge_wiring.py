"""Which signal of a capture is which gate, gate current or line voltage."""

import re
from collections.abc import Sequence
from contextlib import suppress

from msgspec import Struct
from msgspec.structs import replace

from ...circuit.bridge import Bridge
from ...core.edges import Capture, Channel, Signal
from ...core.errors import GateproofError, listed, quoted
from ...core.toml_table import TomlTable
from ...spec.spec import Spec
from ..analog.current_signals import Current, find_current, find_titled, stated_scale, without_unit
from .lookup import split_scope
from .name_clues import is_ignored
from .signal_names import LONE_LEG, ask_for_spec
from .wiring import MappedLine, refuse_twins, resolve_line

ZERO_CROSS = "zero_cross"


class BridgeWiring(Struct):
    name: str
    mapping: dict[str, str]
    gates: list[int] = []  # indices into the lines that are read as levels
    zero_cross: int | None = None
    voltages: dict[str, Channel] = {}
    currents: dict[str, Current] = {}  # by thyristor


def current_role(thyristor: str) -> str:
    return f"ig_{thyristor}"


def check_bridge_roles(spec: Spec, bridge: Bridge) -> None:
    if spec.converter:
        raise spec.converter.error(None, f"{bridge.name} has no fault lines", "remove [converter]")
    for leg in spec.legs:
        table = spec.legs.table(leg)
        table.allow([*bridge.names, *map(current_role, bridge.names), *bridge.lines, ZERO_CROSS])
        if missing := _missing(bridge, set(table)):
            cause = f"leg {leg} has no signal for {listed(missing)}, which {bridge.name} needs"
            raise table.error(None, cause, f'add {missing[0]} = "name of the signal"')


def _missing(bridge: Bridge, roles: set[str]) -> list[str]:
    return [name for name in bridge.names if not roles & {name, current_role(name)}]


def _patterns(bridge: Bridge) -> dict[str, str]:
    patterns = {ZERO_CROSS: r"zcd?|zero[_ -]?cross(?:ing)?"}
    patterns |= {line: rf"(?:[uv]_?)?{re.escape(line)}" for line in bridge.lines}
    for name in bridge.names:
        number = name.lstrip("V")
        patterns[name] = rf"(?:(?:g|gate)[_ -]?)?{name}"
        patterns[current_role(name)] = rf"i_?g[_ -]?(?:{name}|{number})"
    return patterns


def by_name(capture: Capture, bridge: Bridge, ignore: Sequence[str] = ()) -> dict[str, str]:
    """The signals whose names say what they are."""
    claims: dict[str, str] = {}
    for signal in _not_ignored(capture, ignore):
        leaves = [split_scope(without_unit(name))[1].strip() for name in signal.names]
        leaves = [re.sub(r"(?i)^v\((.*)\)$", r"\1", leaf) for leaf in leaves]
        for role, pattern in _patterns(bridge).items():
            is_named = any(re.fullmatch(pattern, leaf, re.IGNORECASE) for leaf in leaves)
            if is_named and claims.setdefault(role, signal.name) != signal.name:
                cause = f"both {quoted(claims[role])} and {quoted(signal.name)} could be {role}"
                raise ask_for_spec(capture, cause)
    return claims


def wire_bridges(
    capture: Capture, spec: Spec, bridge: Bridge
) -> tuple[list[BridgeWiring], list[MappedLine]]:
    legs, lines = spec.legs, list[MappedLine]()
    if not legs:
        named = by_name(capture, bridge, spec.input.ignore)
        if missing := _missing(bridge, set(named)):
            there = listed([signal.name for signal in capture.signals], most=8) or "none"
            cause = f"no signal is named {listed(missing, last='or')}; there are {there}"
            raise ask_for_spec(capture, cause)
        for signal in _not_ignored(capture, spec.input.ignore):
            is_thyristor = re.fullmatch(r"[vV]\d", split_scope(without_unit(signal.name))[1])
            if is_thyristor and signal.name not in named.values():
                cause = f"{quoted(signal.name)} is named like a thyristor that {bridge.name} lacks"
                raise ask_for_spec(capture, cause)
        legs = TomlTable({LONE_LEG: named}, capture.name)
    elif len(legs) == 1:
        legs = _with_mains(capture, spec, bridge, legs)
    bridges = [_wired(capture, spec, bridge, legs.table(name), lines) for name in legs]
    refuse_twins(legs, {wiring.name: tuple(wiring.gates) for wiring in bridges})
    return bridges, lines


def _not_ignored(capture: Capture, ignore: Sequence[str]) -> list[Signal]:
    return [s for i, s in enumerate(capture.signals) if not is_ignored(capture, Channel(i), ignore)]


def _with_mains(capture: Capture, spec: Spec, bridge: Bridge, legs: TomlTable) -> TomlTable:
    """Adds the line voltages that map by name, if the spec maps no mains itself."""
    ((name, own),) = legs.values.items()
    with suppress(GateproofError):  # two names for one line
        named = by_name(capture, bridge, spec.input.ignore)
        if not own.keys() & {*bridge.lines, ZERO_CROSS}:
            lines = {
                r: named[r] for r in bridge.lines if r in named and named[r] not in own.values()
            }
            return replace(legs, values={name: {**own, **lines}})
    return legs


def _wired(
    capture: Capture, spec: Spec, bridge: Bridge, table: TomlTable, lines: list[MappedLine]
) -> BridgeWiring:
    texts = {role: table.require(role, str, '"Channel 0"').strip() for role in table}
    wiring = BridgeWiring(table.path[-1], texts)
    for name in bridge.names:
        role, figures = current_role(name), spec.power_stage.device(name, "thyristor")
        try:
            if role in texts and (name not in texts or "i_gt" in figures):
                wiring.currents[name] = find_current(
                    capture, texts[role], spec.power_stage.current_scale()
                )
        except GateproofError as error:
            raise table.error(role, f"{role}: {error.cause}", error.remedy) from None
        if name in texts:
            wiring.gates.append(resolve_line(capture, table, name, lines))
            channel = lines[wiring.gates[-1]].channel
            if role not in texts and (scale := stated_scale(capture, channel)):
                wiring.currents[name] = Current(channel, scale)
        else:
            current = wiring.currents[name]
            if (line := MappedLine(current.channel, current.scale < 0)) not in lines:
                lines.append(line)
            wiring.gates.append(lines.index(line))
        if (first := wiring.gates.index(wiring.gates[-1])) < len(wiring.gates) - 1:
            cause = f"{bridge.names[first]} and {name} are the same signal"
            raise table.error(name, cause, "give each gate its own signal")
    for role in bridge.lines:
        try:
            if role in texts:
                wiring.voltages[role] = find_titled(capture, texts[role])
        except GateproofError as error:
            raise table.error(role, f"{role}: {error.cause}", error.remedy) from None
    if ZERO_CROSS in texts and not wiring.voltages:
        wiring.zero_cross = resolve_line(capture, table, ZERO_CROSS, lines)
    return wiring
