"""Each vendor's registers, as a count to the top and two dead bands.

The encodings are those of TI's ePWM reference guides and ST's advanced-control timers.
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction

from msgspec import Struct

from ...core.toml_table import TomlTable
from ...spec.values import whole

Values = dict[str, str | int | float]

_MOST_COUNTS = 2**32 - 1
_C2000_MOST_DEAD_BAND = 2**14 - 1
_CKD = (1, 2, 4)


class Registers(Struct, frozen=True):
    top: int
    clocks_per_count: int
    dead_bands: tuple[Fraction, Fraction]  # in clocks: before each switch of a pair turns on


class TimerFamily(Struct, frozen=True):
    keys: tuple[str, ...]
    read: Callable[[TomlTable], Registers]
    # Settings whose dead band lies in a range of clocks, nearest first.
    retune: Callable[[TomlTable, Fraction, Fraction], Iterator[Values]]


def _nearest_within(value: int, least: Fraction, most: Fraction) -> int:
    return max(min(value, math.floor(most)), math.ceil(least))


def _per_clock(table: TomlTable) -> int:
    return 2 if table.get("half_cycle", bool, "true") else 1


def _read_c2000(table: TomlTable) -> Registers:
    rising, falling = (
        Fraction(whole(table, key, 0, _C2000_MOST_DEAD_BAND), _per_clock(table))
        for key in ("dbred", "dbfed")
    )
    return Registers(whole(table, "tbprd", 1, 2**16 - 1), 1, (rising, falling))


def _retune_c2000(table: TomlTable, least: Fraction, most: Fraction) -> Iterator[Values]:
    scale = _per_clock(table)
    if least * scale <= _C2000_MOST_DEAD_BAND:
        yield {
            key: _nearest_within(table.values[key], least * scale, most * scale)
            for key in ("dbred", "dbfed")
        }


def dtg_clocks(dtg: int) -> int:
    """The dead time that a DTG value stands for, in periods of t_DTS."""
    if dtg < 0x80:
        return dtg
    if dtg < 0xC0:
        return (64 + (dtg & 0x3F)) * 2
    return (32 + (dtg & 0x1F)) * (8 if dtg < 0xE0 else 16)


def _ckd(table: TomlTable) -> int:
    ckd = table.get("ckd", int, "1")
    if ckd not in (None, *_CKD):
        remedy = "give the division, 1, 2 or 4; the register's bits 00, 01 and 10 stand for these"
        raise table.error("ckd", f"ckd = {ckd} is not a clock division", remedy)
    return ckd or 1


def _read_stm32(table: TomlTable) -> Registers:
    dead_band = Fraction(dtg_clocks(whole(table, "dtg", 0, 0xFF)) * _ckd(table))
    prescaler = whole(table, "psc", 0, 2**16 - 1, default=0) + 1
    return Registers(whole(table, "arr", 1, _MOST_COUNTS), prescaler, (dead_band, dead_band))


def _retune_stm32(table: TomlTable, least: Fraction, most: Fraction) -> Iterator[Values]:
    now = _read_stm32(table).dead_bands[0]
    for ckd in sorted(_CKD, key=lambda ckd: ckd != _ckd(table)):
        fitting = [dtg for dtg in range(0x100) if least <= dtg_clocks(dtg) * ckd <= most]
        if fitting:
            yield {"ckd": ckd, "dtg": min(fitting, key=lambda d: abs(dtg_clocks(d) * ckd - now))}


def _read_generic(table: TomlTable) -> Registers:
    dead_band = Fraction(whole(table, "dead_band", 0, _MOST_COUNTS))
    return Registers(whole(table, "top", 1, _MOST_COUNTS), 1, (dead_band, dead_band))


def _retune_generic(table: TomlTable, least: Fraction, most: Fraction) -> Iterator[Values]:
    if least <= _MOST_COUNTS:
        yield {"dead_band": _nearest_within(table.values["dead_band"], least, most)}


KINDS = {
    "c2000": TimerFamily(("tbprd", "dbred", "dbfed", "half_cycle"), _read_c2000, _retune_c2000),
    "stm32": TimerFamily(("arr", "psc", "ckd", "dtg"), _read_stm32, _retune_stm32),
    "generic": TimerFamily(("top", "dead_band"), _read_generic, _retune_generic),
}
