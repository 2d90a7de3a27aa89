"""Gate words over time where there is no capture: sine PWM, or a table's pattern."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from ...circuit.model import bare_level
from ...core.edges import Array, Times
from ...core.errors import GateproofError
from ...core.units import LONGEST
from ...inputs.tables.pattern import Pattern, PatternTable, gate_edges, in_time

_MOST_PERIODS = 30
_MOST_ROWS = 2_000_000
MOST_PULSES = 100_000  # in a period


class Playback(Struct, frozen=True):
    """From time 0 on. The first row has the words that came before."""

    times: Times
    words: list[Array]


def _periods_to_repeat(turns: float, rows: int) -> int:
    """After how many periods a pattern that turns this often in each is back where it began."""
    most = max(min(_MOST_PERIODS, int(_MOST_ROWS / (turns * rows + 1))), 1)
    return max(Fraction(turns).limit_denominator(most).denominator, round(1 / turns))


def _merged(legs: Sequence[tuple[Times, Array]], end: int) -> Playback:
    times = np.unique(np.concatenate([[-1, 0, end], *(own for own, _ in legs)]))
    times = times[(times >= -1) & (times <= end)]
    words = [own[(stamps.searchsorted(times, "right") - 1).clip(0)] for stamps, own in legs]
    return Playback(times.clip(0), words)


def sine_pwm(
    levels: Mapping[str, int], modulation: float, hertz: float, pulses: float, lags: Sequence[float]
) -> Playback:
    """In each carrier period, a centred pulse of the level that is farther from the middle."""
    order = list(dict.fromkeys(map(bare_level, levels)))[::-1]
    halves = np.array([[levels.get(n + half, levels.get(n, 0)) for n in order] for half in "+-"])
    periods, carrier = _periods_to_repeat(pulses, 9), 1e12 / hertz / pulses
    middles = np.arange(-1, periods * pulses + 1) + 0.5
    legs = []
    for lag in lags:
        reference = modulation * np.sin(2 * np.pi * middles / pulses - np.radians(lag))
        height = (reference + 1) / 2 * (len(order) - 1)
        lower = np.minimum(height.astype(np.intp), len(order) - 2)
        is_below = lower + 1 <= (len(order) - 1) / 2
        duty = np.where(is_below, lower + 1 - height, height - lower)
        base, pulse = (halves[(reference < 0) * 1, lower + up] for up in (is_below, ~is_below))
        turns = np.stack([middles - 0.5, middles - duty / 2, middles + duty / 2], 1).ravel()
        legs.append((np.rint(turns * carrier).astype(np.int64), np.c_[base, pulse, base].ravel()))
    return _merged(legs, round(periods * 1e12 / hertz))


def played(
    table: PatternTable, pattern: Pattern, hertz: float, lags: Sequence[float] = (0,)
) -> Playback:
    """Again and again, until it and the current repeat together. Each lag makes a set of legs."""
    clock = table.clock(round(1e12 / hertz / table.tick))
    length = end = clock(pattern.period)
    turns = range(1)
    if pattern.repeats:
        per_period, rows = 1e12 / hertz / length, sum(map(len, pattern.legs.values())) * 2
        end = round(_periods_to_repeat(per_period, rows) * 1e12 / hertz)
        turns = range(-3, end // length + 1)
        if len(turns) * rows > 2 * _MOST_ROWS or end > LONGEST:
            cause = f"this pattern would take over {_MOST_ROWS:,} edges to fill a period"
            raise GateproofError(cause, "check frequency and the durations", table.grid.file)
    legs = []
    for commands in pattern.legs.values():
        once = in_time(commands, clock)
        # The middle one of three turns has the edges that the dead band pushes over its start.
        offsets = (-length, 0, length) if pattern.repeats else (0,)
        around = [replace(c, start=c.start + offset) for offset in offsets for c in once]
        rows_ = [(-2 * length, around[0].word, 0), *gate_edges(around, table.dead_band)]
        times, bits, _ = np.array(rows_, np.int64).T
        words = np.bitwise_xor.accumulate(bits)
        inside = (times >= 0) & (times < length)
        if pattern.repeats and inside.any():
            times = (np.array(turns)[:, None] * length + times[inside]).ravel()
            words = np.tile(words[inside], len(turns))
        legs += [(times + round(lag % 360 / 360 * length), words) for lag in lags]
    return _merged(legs, end)
