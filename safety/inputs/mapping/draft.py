"""What a first spec for a capture should say, from its names or else from its waveforms."""

from contextlib import suppress
from string import ascii_uppercase

from msgspec import Struct

from ...circuit.derive import Circuit, derive
from ...circuit.modelfile import read_model
from ...core.edges import Capture, Channel
from ...core.errors import GateproofError
from ...spec.input_settings import InputSettings
from ...spec.spec import Spec, load_model_table
from ..command_columns import commands_in
from ..edge_stream import EdgeStream
from ..tables.leg_columns import LegColumns
from .lookup import channel_name
from .proposal import ProposedLeg, Proposer
from .role_ranking import first_edges, is_readable
from .signal_names import map_by_name

# A tnpc leg's gates look just like those of npc, whose rules are the stricter.
_GUESSABLE = ("anpc", "npc", "half-bridge")
_MOST_CHANNELS = 64
_WIDEST_BUS = 32


class DraftLeg(Struct):
    signals: dict[str, str]
    confidence: str | None = None  # None if the names say it
    reason: str = ""


class DraftSpec(Struct):
    circuit: Circuit
    topology_is_guessed: bool
    legs: dict[str, DraftLeg] = {}
    converter: dict[str, str] = {}
    commands: list[LegColumns] = []  # these need no [legs]


def draft(capture: Capture, spec: Spec) -> DraftSpec:
    tables = [spec.model] if spec.model else [load_model_table(name) for name in _GUESSABLE]
    circuits = [derive(read_model(table)) for table in tables]
    is_guessed = spec.model is None
    for circuit in circuits:
        try:
            named = map_by_name(capture, circuit.model)
        except GateproofError:
            continue
        legs = {name: DraftLeg(signals) for name, signals in named.legs.items()}
        return DraftSpec(circuit, is_guessed, legs, named.converter)
    for circuit in sorted(circuits, key=lambda circuit: circuit.model.name != "npc"):
        with suppress(GateproofError):
            if commanded := commands_in(capture, spec, circuit):
                return DraftSpec(circuit, is_guessed, commands=commanded)

    for channels in _candidates(capture):
        proposer = _proposer(capture, channels, spec.input)
        proposals = {circuit: proposer.legs(circuit) for circuit in circuits}
        best = max(circuits, key=lambda circuit: _merit(proposals[circuit]))
        if proposals[best]:
            names = [channel_name(capture, channel) for channel in channels]
            legs = {
                letter: _draft_leg(best, leg, names)
                for letter, leg in zip(ascii_uppercase, proposals[best], strict=False)
            }
            return DraftSpec(best, is_guessed, legs)
    return DraftSpec(circuits[len(circuits) // 2], is_guessed)


def _merit(legs: list[ProposedLeg]) -> float:
    """The signals that a topology explains. A larger leg that fits is no accident, so it wins."""
    return sum(float(len(leg.signals) ** 1.4) * leg.merit for leg in legs)


def _candidates(capture: Capture) -> list[list[Channel]]:
    """What to try, in turn: the outermost signals, the bits of their buses, then inner ones."""
    depths = [0 if capture.tabular else signal.name.count(".") for signal in capture.signals]
    signals = sorted(enumerate(capture.signals), key=lambda item: depths[item[0]])
    single = [Channel(i) for i, s in signals if s.kind in ("digital", "analog") and s.unit != "A"]
    bits = [
        Channel(i, bit)
        for i, signal in signals
        if signal.kind == "bus" and (signal.width or 0) <= _WIDEST_BUS
        for bit in range(signal.width or 0)
    ]
    outermost = [channel for channel in single if depths[channel.signal] == min(depths)]
    outer_bits = [channel for channel in bits if depths[channel.signal] == min(depths)]
    tiers = dict.fromkeys(tuple(t[:_MOST_CHANNELS]) for t in (outermost, outer_bits, single, bits))
    return [list(channels) for channels in tiers if channels]


def _proposer(capture: Capture, channels: list[Channel], settings: InputSettings) -> Proposer:
    """Drops from `channels` those that cannot be read as gates."""
    try:
        stream = EdgeStream(capture, channels, channels, settings, lenient=True)
        waves = first_edges(stream)
    except GateproofError:
        first_edges(EdgeStream(capture, [], [], settings))
        channels[:] = [channel for channel in channels if is_readable(capture, channel, settings)]
        stream = EdgeStream(capture, channels, channels, settings, lenient=True)
        waves = first_edges(stream)
    unclear = {column for column, reading in stream.readings.items() if reading.problem}
    channels[:] = [channel for column, channel in enumerate(channels) if column not in unclear]
    return Proposer([wave for column, wave in enumerate(waves) if column not in unclear])


def _draft_leg(circuit: Circuit, leg: ProposedLeg, names: list[str]) -> DraftLeg:
    lines = zip(circuit.model.names, leg.signals, leg.active_low, strict=True)
    signals = {switch: ("!" if low else "") + names[signal] for switch, signal, low in lines}
    return DraftLeg(signals, leg.confidence, leg.reason)
