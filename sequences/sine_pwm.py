"""Three-phase sine PWM with a dead band, as a timer would make it. Times are nanoseconds."""

import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.int64]

# The gate words for P, for O while the reference is positive, for O while it is negative, and N.
SCHEMES = {
    "npc": ("1100", "0110", "0110", "0011"),
    "tnpc": ("1100", "0110", "0110", "0011"),
    "anpc hf-lf": ("110000", "010010", "001001", "001100"),
    "anpc lf-hf": ("110001", "101001", "010110", "001110"),
    "anpc both-paths": ("110001", "011011", "011011", "001110"),
    "half-bridge": ("10", "01", "01", "01"),
}
P, O_POSITIVE, O_NEGATIVE, N = range(4)


def sine_pwm(
    scheme: str,
    periods: int = 20,
    periods_per_cycle: float = 20,
    period: int = 100_000,
    modulation: float = 0.8,
    dead_band: int = 1500,
    first_period: int = 0,
) -> dict[str, Times | NDArray[np.uint8]]:
    """A row for each change: {"time_ns": ..., "A_T1": ..., ...}."""
    counts = np.arange(first_period, first_period + periods)
    gates = {}
    for phase, leg in enumerate("ABC"):
        reference = modulation * np.sin(
            2 * np.pi * ((counts + 0.5) / periods_per_cycle - phase / 3)
        )
        if scheme == "half-bridge":
            reference = (1 + reference) / 2
        times, states = _ideal_states(reference, counts * period, period)
        for switch, digits in enumerate(zip(*SCHEMES[scheme], strict=True), 1):
            ideal = np.array([int(digit) for digit in digits])[states]
            gates[f"{leg}_T{switch}"] = int(ideal[0]), _delay_rises(times, ideal, dead_band)
    ends = np.array([first_period, first_period + periods]) * period
    rows = np.unique(np.concatenate([ends, *(edges for _, edges in gates.values())]))
    return {"time_ns": rows} | {
        name: ((first + np.searchsorted(edges, rows, side="right")) % 2).astype(np.uint8)
        for name, (first, edges) in gates.items()
    }


def _ideal_states(
    reference: NDArray[np.float64], starts: Times, period: int
) -> tuple[Times, Times]:
    """Each period is O, a centred pulse of P or N, and O again."""
    margin = np.round((1 - np.abs(reference)) * period / 2).astype(np.int64)
    zero, active = np.where(reference >= 0, [[O_POSITIVE], [P]], [[O_NEGATIVE], [N]])
    times = np.stack([starts, starts + margin, starts + period - margin], axis=1).ravel()
    states = np.stack([zero, active, zero], axis=1).ravel()
    lasts = np.r_[times[1:] > times[:-1], True]
    return times[lasts], states[lasts]


def _delay_rises(times: Times, levels: Times, dead_band: int) -> Times:
    """The edges of one gate. A pulse shorter than the dead band vanishes."""
    changes = np.flatnonzero(np.diff(levels)) + 1
    rises = levels[changes] == 1
    edges = times[changes] + dead_band * rises
    swallowed = np.flatnonzero(rises[:-1] & (edges[:-1] >= edges[1:]))
    return np.delete(edges, np.r_[swallowed, swallowed + 1])
