"""The ripple and drift of the DC link's capacitors, period by period.

The source holds the link's total. An H-bridge cell is fed with the mean of its own current.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from msgspec import Struct

from ...core.edges import Array, Times
from ...core.units import format_si
from ...results.collector import Collector
from ...results.measurement import Measurement
from ...results.measures import Capacitor
from ...rules.stress.leg_stress import DRIFT, RIPPLE
from .intervals import STEPS, Intervals
from .state_table import StateTable


class Swing(Struct, frozen=True):
    """A capacitor's worst period, in coulombs."""

    size: float
    time: int
    curve: Array


class DcLink:
    """A *tap* is a point at which current is drawn: an inner rail, or a cell."""

    def __init__(self, states: StateTable, legs: Sequence[str]) -> None:
        rails = [name for name, _ in states.model.rails]
        self.is_cells = bool(states.model.load_return) and len(rails) == 2
        if self.is_cells:
            self.names = [f"cell {leg}" for leg in legs]
            self._taps = [(states.draw[0], [leg]) for leg in range(len(legs))]
            self._effect = -np.eye(len(legs))
        else:
            count = len(rails) - 1
            self.names = [f"{upper} to {lower}" for upper, lower in pairwise(rails)] * (count > 1)
            self._taps = [(draw, list(range(len(legs)))) for draw in states.draw[1:-1]]
            capacitor, rail = np.ogrid[:count, 1:count]
            self._effect = (count - rail) / count - (capacitor >= rail)
        self.swings = [Swing(-1.0, 0, np.zeros(STEPS))] * len(self.names)
        self.periods = 0
        self.drift = np.zeros(len(self.names))  # over all periods
        self.peak = 0.0  # of the first tap's current
        self._charge = np.zeros((len(self._taps), 1))
        self._open: list[tuple[Times, Array]] = []

    def add(self, intervals: Intervals) -> Array:
        """Returns the integrals of the first tap's current and of its square."""
        if not self._taps or not len(intervals.seconds):
            return np.zeros(2)
        amperes = np.array(
            [
                sum(draw.take(intervals.legs[i].cases) * intervals.legs[i].mean for i in legs)
                for draw, legs in self._taps
            ]
        )
        coulombs = amperes * intervals.seconds
        self.peak = max(self.peak, float(np.abs(amperes[0] * (intervals.seconds > 0)).max()))
        if intervals.wave is not None:
            charge = np.cumsum(np.hstack([self._charge, coulombs]), axis=1)
            self._charge = charge[:, -1:]
            kept = np.flatnonzero(~intervals.is_sample)
            self._open.append((intervals.times[kept], self._effect @ charge[:, kept]))
            if len(intervals.borders):
                self._close(intervals.borders)
        return np.array([coulombs[0].sum(), (coulombs[0] * amperes[0]).sum()])

    def close_early(self, end: int) -> None:
        """For a last period that is nearly whole. Its lack would falsify the others' drift."""
        whole = self.periods, self.drift.copy()
        if self._open:
            self._close(np.array([end]))
        if whole[0]:
            self.periods, self.drift = whole

    def _close(self, borders: Times) -> None:
        stamps, charges = zip(*self._open, strict=True)
        self._open, self._charge = [], np.zeros_like(self._charge)
        start = int(stamps[0][0])
        times, ends = np.concatenate(stamps) - start, np.r_[0, borders - start]
        firsts = times.searchsorted(ends[:-1])
        self.periods += len(borders)
        for index, charge in enumerate(np.concatenate(charges, axis=1)):
            self.drift[index] += charge[-1] - charge[0]
            rest = charge - np.interp(times, ends, np.interp(ends, times, charge))
            sizes = np.maximum.reduceat(rest, firsts) - np.minimum.reduceat(rest, firsts)
            worst = int(sizes.argmax())
            if sizes[worst] > self.swings[index].size * (1 + 1e-9):
                steps = np.linspace(ends[worst], ends[worst + 1], STEPS, endpoint=False)
                curve = np.interp(steps, times, rest)
                time = start + int(ends[worst])
                self.swings[index] = Swing(float(sizes[worst]), time, curve - curve.mean())


_LEAST_VOLTS = 1e-6  # below this, a ripple is only rounding


def capacitors(
    link: DcLink, farads: float, has_drift: bool, estimates: list[float | None]
) -> list[Capacitor]:
    found = []
    for name, swing, drift, estimate in zip(
        link.names, link.swings, link.drift.tolist(), estimates, strict=True
    ):
        volts = swing.curve / farads
        strongest = 1 + int(np.abs(np.fft.rfft(volts))[1:].argmax())
        found.append(
            Capacitor(
                name=name,
                ripple_v=swing.size / farads,
                harmonic=strongest if swing.size / farads > _LEAST_VOLTS else None,
                drift_v=drift / link.periods / farads if has_drift and not link.is_cells else None,
                estimate_v=estimate,
                curve_v=[float(f"{value:.4g}") for value in volts],
            )
        )
    return found


def judge_capacitors(
    collector: Collector,
    link: DcLink,
    found: list[Capacitor],
    start: int,
    ripple_max: float | None,
    drift_max: float | None,
) -> None:
    for capacitor, swing in zip(found, link.swings, strict=True):
        leg = capacitor.name.removeprefix("cell ") if link.is_cells else ""
        subject = f"The capacitor {'of' if link.is_cells else 'from'} {capacitor.name}"
        ripple, drift = capacitor.ripple_v, capacitor.drift_v
        if ripple_max is not None:
            message = (
                f"{subject} swings by {format_si(ripple, 'V')}, peak to peak; "
                f"ripple_max is {format_si(ripple_max, 'V')}."
            )
            remedy = f"make the capacitance {ripple / ripple_max:.3g} times as large"
            case = Measurement(message, remedy, [], ripple, ripple_max, "V")
            collector.judge(RIPPLE, leg, swing.time, case)
        if drift_max is not None and drift is not None:
            message = (
                f"{subject} {'gains' if drift > 0 else 'loses'} {format_si(abs(drift), 'V')} "
                f"in each period; drift_max is {format_si(drift_max, 'V')}."
            )
            remedy = "use redundant vectors for equal times, or control the balance of the link"
            collector.judge(
                DRIFT, leg, start, Measurement(message, remedy, [], drift, drift_max, "V")
            )
