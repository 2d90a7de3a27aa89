"""Values that several tables of a spec share, each checked as it is read."""

import math
from collections.abc import Sequence
from fractions import Fraction

from ..core.errors import quoted, suggestion
from ..core.toml_table import TomlTable
from ..core.units import parse_si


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
