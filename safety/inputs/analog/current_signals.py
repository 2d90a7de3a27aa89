"""Finding a signal that is a current, and its unit."""

import re

from msgspec import Struct

from ...core.edges import Array, Capture, Channel
from ...core.errors import GateproofError, quoted
from ...core.units import parse_si
from ..mapping.lookup import find_channel
from .level_detection import as_volts

# Not "i_A": that A may be a leg.
_WITH_UNIT = re.compile(
    r"(.+?)(?:\s*[\[(\uff08]\s*| in | ?/ ?|_(?=[mk]))([mkuµμ]?A)\s*[\])\uff09]?"
)


class Current(Struct, frozen=True):
    channel: Channel
    scale: float

    def amperes(self, values: Array) -> Array:
        return as_volts(values) * self.scale


def without_unit(title: str) -> str:
    found = _WITH_UNIT.fullmatch(title) if len(title) < 200 else None
    return found[1] if found else title


def find_titled(capture: Capture, text: str) -> Channel:
    """Also where the file adds a unit of current to the name."""
    titles = [
        n for s in capture.signals for n in s.names if without_unit(n).lower() == text.lower()
    ]
    return find_channel(capture, titles[0] if len(titles) == 1 else text)


def stated_scale(capture: Capture, channel: Channel) -> float | None:
    signal = capture.signals[channel.signal]
    titled = (found[2] for name in signal.names if (found := _WITH_UNIT.fullmatch(name[:200])))
    unit = {"amp": "A", "amps": "A", "ampere": "A"}.get(signal.unit.lower(), signal.unit)
    scale = parse_si(f"1 {unit or next(titled, '')}", "A")
    return None if scale is None else float(scale)


def find_current(capture: Capture, text: str, scale: float | None) -> Current:
    """`scale` is for a signal with no unit of current. A leading - turns the current round."""
    sign = -1 if text.startswith("-") else 1
    channel = find_titled(capture, text.removeprefix("-").strip())
    if (scale := stated_scale(capture, channel) or scale) is None:
        remedy = 'add current_scale = "100 A/V" to [operating], or "1 A" if it is in amperes'
        raise GateproofError(f"{quoted(text)} has no unit of current", remedy)
    return Current(channel, sign * scale)
