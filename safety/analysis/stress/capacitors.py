"""From charge to volts: each capacitor's ripple and drift, and their limits."""

import numpy as np

from ...core.units import format_si
from ...results.collector import Collector
from ...results.measurement import Measurement
from ...results.measures import Capacitor
from ...rules.stress.leg_stress import DRIFT, RIPPLE
from .dc_link import DcLink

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
