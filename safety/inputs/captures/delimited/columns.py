"""A table's columns as signals, and how to read the cells of each."""

from collections.abc import Sequence

from msgspec import Struct
from msgspec.structs import replace

from ....core.edges import Signal
from ....spec.input_settings import InputSettings
from ...files.size_limits import BUS_BITS
from ...mapping.lookup import split_range
from . import cells
from .layout import Layout
from .titles import split_volts, volts_in


class Column(Struct, frozen=True):
    index: int
    signal: Signal
    decimal: str | None
    scale: float = 1.0
    radix: str | None = None
    bit: int | None = None
    plain: bool = False  # its first cells are all "0" or "1"

    def read(self, cell: str) -> float:
        if self.bit is None:
            return cells.value(cell, self.decimal) * self.scale
        return cells.bus_bit(cell, self.bit, self.signal.width or 1, self.radix)

    def with_bit(self, bit: int | None) -> "Column":
        return self if bit is None else replace(self, bit=bit, plain=False)


def describe_columns(
    layout: Layout,
    time_column: int | None,
    sample: Sequence[Sequence[str]],
    settings: InputSettings,
) -> list[Column]:
    return [
        _describe(
            layout, index, {row[index] for row in sample if index < len(row)} - {""}, settings
        )
        for index, title in enumerate(layout.titles)
        if title and index != time_column
    ]


def _describe(layout: Layout, index: int, seen: set[str], settings: InputSettings) -> Column:
    title = layout.titles[index]
    name, bits = split_range(title)
    if bits and bits[0] != bits[1] and abs(bits[0] - bits[1]) < BUS_BITS:
        signal = Signal((name, title), "bus", ranges=(bits, bits))
        radix = layout.radixes.get(index) or settings.radix
        if radix is None and all(len(c) == signal.width and not c.strip("01xXzZ") for c in seen):
            radix = "binary"
        return Column(index, signal, None, radix=radix)

    name, unit = split_volts(name)
    unit = unit or "".join(layout.units[index : index + 1]).strip("-")
    names = tuple(filter(None, dict.fromkeys([name, title, *layout.labels[index : index + 1]])))
    scale = volts_in(unit)
    signal = Signal(names, unit="V" if scale else unit, ranges=(bits,) * len(names) if bits else ())
    if not all(map(cells.is_level, seen)):
        signal = replace(signal, kind="analog" if any(map(cells.numeral, seen)) else "text")
    plain = seen <= {"0", "1"} and scale in (None, 1)
    return Column(index, signal, settings.decimal, scale or 1.0, plain=plain)
