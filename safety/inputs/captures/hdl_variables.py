"""An HDL simulator's variables as signals. Several variables can be names of one signal."""

from collections.abc import Sequence

from msgspec import Struct

from ...core.edges import Signal
from ..mapping.lookup import split_range


class Variable(Struct, frozen=True):
    name: str
    size: int
    is_real: bool
    is_text: bool


def signal_of(aliases: Sequence[Variable]) -> Signal:
    size = aliases[0].size
    if aliases[0].is_real or aliases[0].is_text:
        names = tuple(dict.fromkeys(alias.name for alias in aliases))
        return Signal(names, "analog", "V") if aliases[0].is_real else Signal(names, "text")
    ranges: dict[str, tuple[int, int]] = {}
    is_vector = size > 1
    for alias in aliases:
        name, bits = split_range(alias.name)
        if bits and abs(bits[0] - bits[1]) + 1 == size:
            ranges[name], is_vector = bits, True
        else:
            ranges[alias.name] = (max(size - 1, 0), 0)
    kept = tuple(ranges.values()) if is_vector else ()
    return Signal(tuple(ranges), "bus" if size > 1 else "digital", ranges=kept)
