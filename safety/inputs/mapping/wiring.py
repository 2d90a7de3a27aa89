"""Which signal of a capture is which gate or fault line."""

from msgspec import Struct
from msgspec.structs import replace

from ...circuit.model import Model
from ...core.edges import Capture, Channel
from ...core.errors import GateproofError, listed, quoted
from ...core.omission import Omission
from ...core.toml_table import TomlTable
from ...spec.spec import Spec
from .left_out import free_signals, starts_low
from .lookup import find_channel, split_scope
from .signal_names import CONVERTER_ROLES, further_fault_lines, further_legs, map_by_name


class MappedLine(Struct, frozen=True):
    channel: Channel
    active_low: bool


class FaultLine(Struct, frozen=True):
    """A fault line as one leg sees it."""

    line: int
    label: str
    faulted: bool  # it is a desaturation line of this leg
    switch: int | None  # the switch that it names


class Leg(Struct, frozen=True):
    name: str
    gates: tuple[int, ...]  # indices into Wiring.lines
    lines: dict[str, int]  # by role: the gates, its own fault lines and the converter's
    fault_lines: tuple[FaultLine, ...]


class Wiring(Struct, frozen=True):
    lines: tuple[MappedLine, ...]
    legs: tuple[Leg, ...]
    mapping: dict[str, dict[str, str]]  # leg, role, signal: as a spec would write it
    converter: dict[str, str]
    notes: tuple[str, ...] = ()
    omissions: tuple[Omission, ...] = ()

    @property
    def has_desat(self) -> bool:
        return any(watch.faulted for leg in self.legs for watch in leg.fault_lines)

    @property
    def gate_channels(self) -> set[Channel]:
        return {self.lines[line].channel for leg in self.legs for line in leg.gates}


def bare_leg(name: str, model: Model) -> Leg:
    """One with no fault lines, whose gates are the first lines, in order."""
    lines = {switch: line for line, switch in enumerate(model.names)}
    return Leg(name, tuple(lines.values()), lines, ())


def leg_roles(model: Model) -> list[str]:
    return [*model.names, *(f"desat_{name}" for name in model.names), "desat"]


def check_roles(spec: Spec, model: Model) -> None:
    """Refuse a spec whose [legs] cannot fit this model, whatever the input."""
    spec.converter.allow(CONVERTER_ROLES)
    for leg in spec.legs:
        if leg in model.names:
            raise spec.legs.error(leg, f"{leg} belongs to no leg", "put it under a line [legs.A]")
        table = spec.legs.table(leg)
        table.allow(leg_roles(model))
        if missing := [name for name in model.names if name not in table]:
            cause = f"leg {leg} has no signal for {listed(missing)}, which {model.name} needs"
            raise table.error(None, cause, f'add {missing[0]} = "name of the signal"')


def wire(capture: Capture, spec: Spec, model: Model) -> Wiring:
    """Map the signals by the spec's [legs], and the rest by their names."""
    legs, converter = spec.legs, spec.converter
    if not legs:
        named = map_by_name(capture, model, list(converter), spec.input.ignore)
        legs = TomlTable(named.legs, capture.name)
        converter = TomlTable(
            {**named.converter, **converter.values}, converter.file, converter.text, converter.path
        )

    legs, converter = _with_further_lines(capture, spec, model, legs, converter)
    lines: list[MappedLine] = []
    converter_lines = {role: resolve_line(capture, converter, role, lines) for role in converter}
    own_lines = {}
    for name in legs:
        table = legs.table(name)
        roles = [role for role in leg_roles(model) if role in table]
        own_lines[name] = {role: resolve_line(capture, table, role, lines) for role in roles}
    _refuse_copies(legs, own_lines, model)

    return Wiring(
        tuple(lines),
        tuple(
            Leg(
                name,
                tuple(own[switch] for switch in model.names),
                own | converter_lines,
                _fault_lines(name, own_lines, converter_lines, model),
            )
            for name, own in own_lines.items()
        ),
        {name: {role: legs.values[name][role] for role in own} for name, own in own_lines.items()},
        dict(converter.values),
    )


def _with_further_lines(
    capture: Capture, spec: Spec, model: Model, legs: TomlTable, converter: TomlTable
) -> tuple[TomlTable, TomlTable]:
    """Adds the legs and fault lines that are not mapped yet, but whose names leave no doubt."""
    used: list[MappedLine] = []
    for table in (converter, *map(legs.table, legs)):
        for role in table:
            resolve_line(capture, table, role, used)
    free = free_signals(capture, [line.channel for line in used], spec.input.ignore)
    found = {leg: dict(legs.values[leg]) for leg in legs}
    names = (name for line in used for name in capture.signals[line.channel.signal].names)
    scopes = {split_scope(split_scope(name)[0])[1] for name in names}
    found |= further_legs(free, model, {*found, *scopes})
    shared = dict(converter.values)
    claims = sorted(
        further_fault_lines(free, model, found), key=lambda c: c[1] in ("error", "clear")
    )
    for leg, role, name in claims:
        has_fault_line = "trip" in shared or any(
            len(own) > len(model.names) for own in found.values()
        )
        # A line that starts high may be active low, which no name tells.
        if (has_fault_line or role not in ("error", "clear")) and starts_low(
            capture, free[name], spec.input
        ):
            (shared if leg is None else found[leg]).setdefault(role, name)
    return replace(legs, values=found), replace(converter, values=shared)


def resolve_line(capture: Capture, table: TomlTable, role: str, lines: list[MappedLine]) -> int:
    """The index in `lines` of this role's signal, which is added if it is new."""
    text = table.require(role, str, '"Channel 0"').strip()
    try:
        # Some analysers let a name begin with "!". An exact name is then that signal, as it is.
        literal = any(text in signal.names for signal in capture.signals)
        active_low = text.startswith("!") and not literal
        line = MappedLine(
            find_channel(capture, text[1:].strip() if active_low else text), active_low
        )
    except GateproofError as error:
        raise table.error(role, f"{role}: {error.cause}", error.remedy) from None
    if line not in lines:
        lines.append(line)
    return lines.index(line)


def refuse_twins(legs: TomlTable, gates_by_leg: dict[str, tuple[int, ...]]) -> None:
    """A pasted table in a spec would leave the real leg unchecked."""
    leg_of_gates: dict[tuple[int, ...], str] = {}
    for leg, gates in gates_by_leg.items():
        if (twin := leg_of_gates.setdefault(gates, leg)) != leg:
            cause = f"legs {twin} and {leg} have the same signals"
            raise legs.error(leg, cause, f"give leg {leg} its own")


def _refuse_copies(legs: TomlTable, own_lines: dict[str, dict[str, int]], model: Model) -> None:
    """A pasted line in a spec would leave the real gate unchecked."""
    refuse_twins(legs, {leg: tuple(own[n] for n in model.names) for leg, own in own_lines.items()})
    for leg, lines in own_lines.items():
        switch_of_line: dict[int, str] = {}
        # A clamp may really share its drive with an outer switch.
        for name in model.names_in(model.mask("outer", "inner")):
            if (other := switch_of_line.setdefault(lines[name], name)) != name:
                signal = quoted(legs.values[leg][name])
                cause = f"{other} and {name} of leg {leg} are the same signal, {signal}"
                raise legs.table(leg).error(name, cause, "give each gate its own signal")


def _fault_lines(
    leg: str, own_lines: dict[str, dict[str, int]], converter: dict[str, int], model: Model
) -> tuple[FaultLine, ...]:
    switch_of_role = {f"desat_{name}": i for i, name in enumerate(model.names)}
    fault_lines = [
        FaultLine(line, role, True, switch_of_role.get(role))
        for role, line in own_lines[leg].items()
        if role not in model.names
    ]
    for other, lines in own_lines.items():
        for role, line in lines.items():
            if role not in model.names and all(watch.line != line for watch in fault_lines):
                fault_lines.append(FaultLine(line, f"{role} of leg {other}", False, None))
    if "trip" in converter:
        fault_lines.append(FaultLine(converter["trip"], "trip", False, None))
    return tuple(fault_lines)
