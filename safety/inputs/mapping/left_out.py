"""The signals that are not mapped, and which of them may be gates or fault lines."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from msgspec import Struct

from ...core.edges import HIGH, LOW, UNKNOWN, Block, Capture, Channel, Signal
from ...core.errors import GateproofError, listed
from ...core.omission import Omission, OmissionKind
from ...spec.input_settings import InputSettings
from ..edge_stream import EdgeStream, until_settled
from .lookup import channel_name, split_scope
from .name_clues import Clue, clue_of, family_of, is_ignored, words_in
from .role_ranking import Wave, hand_overs, is_readable, waves_in

_AT_ONCE = 64  # channels in one pass
_WIDEST_BUS = 128
_WIDEST_BAND_VOLTS = 16  # between the thresholds, for a swing of 40 V
_WHY = {
    Clue.GATE: "named like a gate",
    Clue.FAULT: "named like a fault line",
    Clue.UNTITLED: "switching in a column with no title",
}


class Suspect(Struct, frozen=True):
    channel: Channel
    clue: Clue
    is_beside_gates: bool  # in a bus of which other bits are mapped
    is_inner: bool  # in a module below that of the gates
    scope: str

    @property
    def why(self) -> str | None:
        """What makes it matter as soon as it switches."""
        if self.is_beside_gates:
            return "in a bus of which other bits are mapped"
        return None if self.is_inner and self.clue == Clue.GATE else _WHY.get(self.clue)


def _outermost(signal: Signal) -> str:
    return min(signal.names, key=lambda name: name.count("."))


def _depth(capture: Capture, index: int) -> int:
    return 0 if capture.tabular else _outermost(capture.signals[index]).count(".")


def free_signals(
    capture: Capture, used: Collection[Channel], ignore: Sequence[str]
) -> dict[str, Channel]:
    """By name: the single signals that are not used or ignored, and not inside the design."""
    depth, taken = (
        max((_depth(capture, c.signal) for c in used), default=0),
        {c.signal for c in used},
    )
    uses = Counter(name for signal in capture.signals for name in signal.names)
    return {
        name: Channel(index)
        for index, signal in enumerate(capture.signals)
        if index not in taken and signal.width in (None, 1) and signal.kind in ("digital", "analog")
        if uses[name := _outermost(signal)] == 1 and _depth(capture, index) <= depth
        if signal.unit != "A" and not is_ignored(capture, Channel(index), ignore)
    }


def starts_low(capture: Capture, channel: Channel, settings: InputSettings) -> bool:
    """Also for a port of a design, which has no rows."""

    def first_level() -> bool:
        levels = (block.values[0] for block in stream.blocks())
        known = (own[own != UNKNOWN] for own in levels)
        return next((bool(own[0] == LOW) for own in known if len(own)), False)

    try:
        stream = EdgeStream(capture, [channel], [], settings)
        return not capture.has_rows or until_settled(first_level)
    except GateproofError:
        return False


def suspects_in(
    capture: Capture,
    gates: Collection[Channel],
    others: Collection[Channel],
    switches: Collection[str],
    ignore: Sequence[str],
) -> list[Suspect]:
    """By their names alone. `others` are in use too, but not as gates."""
    used, buses = {*gates, *others}, {c.signal for c in (*gates, *others) if c.bit is not None}
    depth = max((_depth(capture, gate.signal) for gate in gates), default=0)
    families = {family_of(name) for gate in gates for name in capture.signals[gate.signal].names}
    found = []
    for index, signal in enumerate(capture.signals):
        name, is_inner = _outermost(signal), _depth(capture, index) > depth
        # A scope's channel may have a label as its second name.
        clues = [
            clue_of(own, switches) for own in signal.names if own.count(".") == name.count(".")
        ]
        clue = next((c for c in clues if c not in (Clue.ANONYMOUS, Clue.UNKNOWN)), clues[0])
        if clue in (Clue.UNKNOWN, Clue.OTHER) and not is_inner and family_of(name) in families:
            clue = Clue.GATE
        is_plain = clue == Clue.OTHER or signal.kind == "text" or signal.unit == "A"
        # Inside a design, a fault's name is most often on a copy of the line that is mapped.
        is_plain |= is_inner and clue != Clue.GATE and (clue != Clue.FAULT or bool(others))
        if index in buses or not is_plain:
            bits = range(min(signal.width or 0, _WIDEST_BUS)) if signal.kind == "bus" else [None]
            scope = "" if capture.tabular else split_scope(name)[0]
            found += [
                Suspect(channel, clue, index in buses, is_inner, scope)
                for channel in (Channel(index, bit) for bit in bits)
                if channel not in used and not is_ignored(capture, channel, ignore)
            ]
    return found


def omissions_for(capture: Capture, reasons: Mapping[Channel, str]) -> list[Omission]:
    """One for the channels of each reason."""
    omissions = []
    for why in dict.fromkeys(reasons.values()):
        names = [channel_name(capture, channel) for channel in reasons if reasons[channel] == why]
        subject, is_one = listed(names, most=8), len(names) == 1
        message = f"{subject} {'is' if is_one else 'are'} not mapped and not checked, though {why}"
        mapping = "map each gate under [legs], as in [legs.B] with T1 = " + json.dumps(
            names[0], ensure_ascii=False
        )
        if "fault line" in why:
            mapping = (
                f'map it as desat under its leg, or under [converter] as trip = "{names[0]}" '
                f'("!{names[0]}" if it is active low)'
            )
        ignored = json.dumps(names if len(names) <= 24 else ["*"], ensure_ascii=False)
        remedy = (
            f"{mapping}; or leave {'it' if is_one else 'them'} out with ignore = {ignored} "
            "under [input]"
        )
        omissions.append(
            Omission(
                OmissionKind.UNMAPPED_SIGNAL, subject, message, remedy, line=capture.header_line
            )
        )
    return omissions


def unmapped_notes(
    capture: Capture, used: Collection[Channel], ignore: Sequence[str]
) -> tuple[str, ...]:
    taken = {channel.signal for channel in used}
    groups: dict[str, list[str]] = defaultdict(list)
    for index, signal in enumerate(capture.signals):
        if index not in taken:
            is_meant = is_ignored(capture, Channel(index), ignore)
            groups["left out by ignore" if is_meant else "not mapped, so not checked"].append(
                signal.name
            )
    return tuple(f"{why}: {listed(names, most=8)}" for why, names in groups.items())


def left_out_of_capture(
    capture: Capture,
    gates: Sequence[Channel],
    others: Sequence[Channel],
    switches: Collection[str],
    settings: InputSettings,
) -> list[Omission]:
    """If a name or a waveform raises a doubt, the capture is read once more for these signals."""
    suspects = suspects_in(capture, gates, others, switches, settings.ignore)
    mapped = list(dict.fromkeys([*gates, *others]))
    reasons: dict[Channel, str] = {}
    for start in range(0, len(suspects), _AT_ONCE):
        some = suspects[start : start + _AT_ONCE]
        try:
            reasons |= _Scan(capture, some, mapped, gates, settings).reasons(len(switches))
        except GateproofError:
            readable = [s for s in some if is_readable(capture, s.channel, settings)]
            reasons |= {s.channel: s.why for s in some if s.why and s not in readable}
            reasons |= _Scan(capture, readable, mapped, gates, settings).reasons(len(switches))
    return omissions_for(capture, reasons)


class _Scan:
    def __init__(
        self,
        capture: Capture,
        suspects: Sequence[Suspect],
        mapped: Sequence[Channel],
        gates: Collection[Channel],
        settings: InputSettings,
    ) -> None:
        self._suspects = suspects
        self._mapped = mapped
        self._gates = gates
        channels = [*(suspect.channel for suspect in suspects), *mapped]
        self._stream = EdgeStream(capture, channels, [], settings, lenient=True)
        self._waves = dict(zip(channels, until_settled(self._read), strict=True))

    def _read(self) -> list[Wave]:
        # For each suspect, the mapped lines that it has equalled so far. A fault may be inverted.
        self._originals = {
            suspect: [
                (line, flip)
                for line in self._mapped
                for flip in ((0,) if line in self._gates else (0, 1))
            ]
            for suspect in self._suspects
        }
        return waves_in(self._stream, self._compare)

    def _compare(self, block: Block) -> bool:
        levels = dict(zip(self._stream.channels, block.values, strict=True))
        for suspect, originals in self._originals.items():
            own = levels[suspect.channel]
            originals[:] = [
                (line, flip)
                for line, flip in originals
                if not (own ^ levels[line] == 1 - flip).any()
            ]
        return any(self._originals.values())

    def reasons(self, leg_size: int) -> dict[Channel, str]:
        moving = [suspect for suspect in self._suspects if self._switches(suspect)]
        copies: dict[str, list[int]] = defaultdict(list)
        for suspect in moving:
            copies[suspect.scope] += [
                self._mapped.index(line) for line, _ in self._originals[suspect][:1]
            ]
        live = [
            s for s in moving if not self._originals[s] or _is_shuffled(copies[s.scope], leg_size)
        ]
        found = {
            suspect.channel: why
            for suspect in live
            if (why := suspect.why or self._behaviour(suspect, leg_size))
        }
        return found | {s.channel: why for s in self._suspects if (why := self._if_stuck_high(s))}

    def _is_logic(self, suspect: Suspect) -> bool:
        """Whether it has levels that a gate or a logic line could have."""
        reading = self._stream.readings.get(self._suspects.index(suspect))
        if reading is None:
            return True
        band = reading.thresholds.high - reading.thresholds.low
        return not reading.problem and band <= _WIDEST_BAND_VOLTS

    def _switches(self, suspect: Suspect) -> bool:
        is_unclear_gate = suspect.clue == Clue.GATE and not suspect.is_inner
        has_edge = len(self._waves[suspect.channel].times) > 1
        return has_edge and (self._is_logic(suspect) or is_unclear_gate)

    def _if_stuck_high(self, suspect: Suspect) -> str | None:
        """Lines named FLT or FAULT mostly rest high, so only the names of roles count."""
        is_high = self._waves[suspect.channel].levels.tolist() == [HIGH]
        if not is_high or suspect.is_inner or suspect.channel.bit is not None:
            return None
        words = words_in(self._stream.capture.signals[suspect.channel.signal].name)
        if re.fullmatch(r"(?:[a-z]_)?(?:desat(?:_t)?(?:_\d+)?|trip)", words):
            return None if self._originals[suspect] else "named like a fault line, and high"
        is_switch = suspect.clue == Clue.GATE and re.search(r"[tsq][a-c]?_\d\d?(?:_[a-z])?$", words)
        return "named like a gate, and high" if is_switch else None

    def _behaviour(self, suspect: Suspect, leg_size: int) -> str | None:
        wave = self._waves[suspect.channel]
        group = [s for s in self._suspects if s.scope == suspect.scope and self._is_logic(s)]
        partners = (self._waves[s.channel] for s in group if s is not suspect)
        # An instrument's channels may hold only a part of a leg, but named signals hold all of it.
        may_be_leg = len(group) >= leg_size or suspect.clue == Clue.ANONYMOUS
        is_pair = may_be_leg and any(hand_overs(wave, other)[1] >= 0.5 for other in partners)
        is_alike = suspect.clue == Clue.ANONYMOUS and any(
            _has_rhythm(wave, self._waves[gate]) for gate in self._gates
        )
        return "switching like a gate" if is_pair or is_alike else None


def _is_shuffled(originals: list[int], leg_size: int) -> bool:
    """Copies of gates in another order, or two of one gate, could be a leg that is shorted."""
    legs = np.reshape(originals[: len(originals) // leg_size * leg_size], (-1, leg_size))
    is_in_order = (np.abs(np.diff(legs)) == 1).all() and (legs.min(axis=1) % leg_size == 0).all()
    return len(set(originals)) < len(originals) or not is_in_order


def _has_rhythm(wave: Wave, gate: Wave) -> bool:
    """Whether it has the gate's switching period, with pulses too wide for a marker."""
    if min(len(wave.times), len(gate.times)) < 5:
        return False
    own, other = (np.median(w.times[3:] - w.times[1:-2]) for w in (wave, gate))
    widths = np.diff(wave.times[1:])
    narrow = np.median(np.minimum(widths[1:], widths[:-1]))
    return bool(0.7 < own / other < 1.4 and narrow > 0.08 * own)
