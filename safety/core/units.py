"""Times as integer picoseconds, and other quantities: reading them and writing them back."""

import re
from fractions import Fraction

# Times stay within ±LONGEST (26 days), so sums with limits and sentinels fit in int64.
LONGEST = 2**61
LONGEST_LIMIT = 10**17
NEVER = -(2**62)
FOREVER = 2**62

_PICOSECONDS = {
    "fs": Fraction(1, 1000),
    "ps": Fraction(1),
    "ns": Fraction(10**3),
    "us": Fraction(10**6),
    "ms": Fraction(10**9),
    "s": Fraction(10**12),
}
_PREFIX_WORDS = {"femto": "f", "pico": "p", "nano": "n", "micro": "u", "milli": "m"}
_UNIT = re.compile(r"(femto|pico|nano|micro|milli|[fpnum])?(?:s|secs?|seconds?)")
_QUANTITY = re.compile(
    r"\s*([-+]?(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:[eE][-+]?\d{1,3})?)\s*(.*?)\s*"
)
_SI_PREFIXES = {"": 0, "k": 3, "K": 3, "M": 6, "G": 9, "m": -3, "u": -6, "µ": -6, "μ": -6}
_SI_PREFIXES |= {"n": -9, "p": -12}

TIME_UNITS = "ps, ns, us, ms or s"


def time_unit(text: str) -> Fraction | None:
    """Picoseconds in one of this unit ("µs", "msec", "Second"); None if it is no unit of time."""
    found = _UNIT.fullmatch(text.strip().replace("µ", "u").replace("μ", "u").lower())
    if not found:
        return None
    prefix = found[1] or ""
    return _PICOSECONDS[_PREFIX_WORDS.get(prefix, prefix) + "s"]


def split_quantity(text: str) -> tuple[Fraction, str] | None:
    """From "1.5 us" to 3/2 and "us"."""
    found = _QUANTITY.fullmatch(text.replace("−", "-"))
    return (Fraction(found[1]), found[2]) if found else None


def parse_time(text: str) -> Fraction:
    """Exact picoseconds in "1.2 us". Raises ValueError with the cause."""
    quantity = split_quantity(text)
    if quantity is None:
        raise ValueError("is not a time")
    number, unit = quantity
    scale = time_unit(unit)
    if scale is None and (unit or number):
        raise ValueError("has no unit of time")
    if number < 0:
        raise ValueError("is negative")
    if number * (scale or 0) > LONGEST_LIMIT:
        raise ValueError("is longer than a day")
    return number * (scale or 0)


def parse_si(text: str, unit: str) -> Fraction | None:
    """The value of "24 MHz" or "800 mV" in the plain unit; None if it is something else."""
    quantity = split_quantity(text)
    if quantity is None or not quantity[1].lower().endswith(unit.lower()):
        return None
    exponent = _SI_PREFIXES.get(quantity[1][: -len(unit)])
    return None if exponent is None else quantity[0] * Fraction(10) ** exponent


def nearest(value: Fraction) -> int:
    """Round halves up, so that a gap does not depend on where it lies in the trace."""
    return (2 * value.numerator + value.denominator) // (2 * value.denominator)


def format_duration(picoseconds: int) -> str:
    """Exact and short: "800 ns", "1.5 µs"."""
    return _format(picoseconds, least_decimals=0)


def format_instant(picoseconds: int) -> str:
    """Exact, for a point in a trace: "10.800 µs"."""
    return _format(picoseconds, least_decimals=3)


def format_si(value: float, unit: str, digits: int = 4) -> str:
    """Rounded, with a prefix where the plain unit would be unwieldy: "1200 V", "470 nF"."""
    value = float(f"{value:.{digits}g}") + 0.0
    for scale, prefix in ((1e6, "M"), (1e3, "k"), (1, ""), (1e-3, "m"), (1e-6, "µ"), (1e-9, "n")):
        if abs(value) >= (scale * 10 if prefix == "k" and unit != "Hz" else scale):
            return f"{value / scale:.{digits}g} {prefix}{unit}"
    return f"{value:.2g} {unit}"


def _format(picoseconds: int, least_decimals: int) -> str:
    if picoseconds == 0:
        return "0 s"
    for digits, unit in ((12, "s"), (9, "ms"), (6, "µs"), (3, "ns")):
        whole, rest = divmod(abs(picoseconds), 10**digits)
        if whole:
            decimals = f"{rest:0{digits}}".rstrip("0").ljust(least_decimals, "0")
            sign = "-" if picoseconds < 0 else ""
            return f"{sign}{whole}.{decimals} {unit}" if decimals else f"{sign}{whole} {unit}"
    return f"{picoseconds} ps"
