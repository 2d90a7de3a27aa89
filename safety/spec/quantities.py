"""The numbers in a spec. A physical one needs its unit, and a value that can be real."""

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from msgspec import Struct

from ..core.errors import GateproofError, quoted, suggestion
from ..core.toml_table import TomlTable
from ..core.units import parse_si, split_quantity, time_unit

_SPELLINGS = {"Ohm": ("Ohm", "Ohms", "\u03a9", "\u2126")}
_UNPREFIXED: dict[str, dict[str, float]] = {
    "": {"": 1},
    "deg": {"deg": 1, "degree": 1, "degrees": 1, "°": 1, "rad": 180 / math.pi},
    "degC": {"degc": 1, "°c": 1, "℃": 1, "c": 1},
    "K/W": {"k/w": 1, "°c/w": 1, "c/w": 1, "degc/w": 1, "k/kw": 1e-3},
}


class Quantity(Struct, frozen=True):
    unit: str
    least: float
    most: float
    example: str


def parse(text: str, unit: str) -> float | None:
    """In the plain unit; None if the text is something else."""
    if (quantity := split_quantity(text)) is None:
        return None
    number, written = quantity[0], quantity[1].replace(" ", "")
    if abs(number) > 10**30:
        return math.inf
    if unit in _UNPREFIXED:
        factor = _UNPREFIXED[unit].get(written.lower())
        return None if factor is None else float(number) * factor
    if unit == "s":
        picoseconds = time_unit(written)
        return None if picoseconds is None else float(number * picoseconds / 10**12)
    if "/" in unit:
        top, bottom = unit.split("/")
        over, _, under = written.partition("/")
        above, below = parse(f"1 {over}", top), parse(f"1 {under}", bottom)
        return float(number * Fraction(above) / Fraction(below)) if above and below else None
    for spelling in _SPELLINGS.get(unit, ("C", "As") if unit == "C" else (unit,)):
        if (factor_si := parse_si(f"1 {written}", spelling)) is not None:
            return float(number * factor_si)
    return None


def read_quantity(table: TomlTable, key: str, kind: Quantity) -> float:
    """In the plain unit of its kind, such as volts."""
    text = str(table.values[key])
    value = parse(text, kind.unit)
    remedy = f"write it like this: {key} = {kind.example}"
    if value is None:
        cause = f"is not a number with the unit {kind.unit}" if kind.unit else "is not a number"
        raise table.error(key, f"{key} = {quoted(text)} {cause}", remedy)
    if not kind.least <= value <= kind.most:
        span = f"{kind.least:g} to {kind.most:g} {kind.unit}".strip()
        raise table.error(key, f"{key} = {quoted(text)} is outside {span}", remedy)
    return value


class Parameters(Mapping[str, float]):
    """Figures by key, each with the table that it came from. A missing one is asked for by name."""

    def __init__(
        self, home: TomlTable, kinds: Mapping[str, Quantity], *overrides: TomlTable
    ) -> None:
        self._home = home
        self._kinds = kinds
        self._tables = {key: t for t in (home, *overrides) for key in kinds if key in t}
        self._values = {k: read_quantity(t, k, kinds[k]) for k, t in self._tables.items()}

    def __getitem__(self, key: str) -> float:
        return self._values[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    @property
    def given(self) -> dict[str, str]:
        return {key: str(table.values[key]) for key, table in self._tables.items()}

    def need(self, key: str, purpose: str) -> float:
        if key not in self:
            cause = (
                f"{key} is missing in [{'.'.join(self._home.path)}], and is needed for {purpose}"
            )
            raise self.error(key, cause, f"add it like this: {key} = {self._kinds[key].example}")
        return self[key]

    def error(self, key: str, cause: str, remedy: str) -> GateproofError:
        return self._tables.get(key, self._home).error(key, cause, remedy)


def whole(table: TomlTable, key: str, least: int, most: int, default: int | None = None) -> int:
    if default is not None and key not in table:
        return default
    value = table.require(key, int, str(max(least, min(most, 150))))
    if not least <= value <= most:
        raise table.error(key, f"{key} is out of range", f"give {least:,} to {most:,}")
    return value


def ratio(table: TomlTable, key: str, default: Fraction | None = None) -> Fraction:
    """A plain number of 0 or more, exactly as it was typed."""
    if default is not None and key not in table:
        return default
    value = table.require(key, float, "0.95")
    if not math.isfinite(value) or value < 0:
        raise table.error(key, f"{key} is out of range", "give a number of 0 or more")
    return Fraction(str(value))


def choice(table: TomlTable, key: str, choices: Sequence[str]) -> str:
    """The first is the default."""
    text = table.get(key, str, f'"{choices[0]}"')
    if text is None:
        return choices[0]
    if text.lower() not in choices:
        raise table.error(key, f"unknown {key} {quoted(text)}", suggestion(text, choices))
    return text.lower()


def clock_period(table: TomlTable, key: str) -> Fraction:
    """Exact picoseconds, from a frequency."""
    remedy = f'give a frequency from 1 kHz to 100 GHz, with its unit: {key} = "100 MHz"'
    if key not in table:
        raise table.error(None, f"{key} is missing in [{'.'.join(table.path)}]", remedy)
    rate = parse_si(str(table.values[key]), "Hz")
    if rate is None or not 10**3 <= rate <= 10**11:
        cause = f"{key} = {quoted(str(table.values[key]))} is not a clock frequency"
        raise table.error(key, cause, remedy)
    return 10**12 / rate
