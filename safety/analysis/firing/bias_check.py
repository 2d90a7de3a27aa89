"""reverse-trigger: each gate signal against the voltage across its thyristor.

Angles count from the thyristor's natural firing point. It is forward-biased from there for 180°.
Once fired, it conducts until its heir fires, and is reverse-biased from then on.
"""

import numpy as np

from ...core.edges import Array
from ...results.measurement import Measurement
from ...rules.firing.thyristors import REVERSE
from .bridge_record import BridgeRecord

_EARLIEST = -60  # a signal before this is a late one of the period before


def _first_gate(angles: tuple[Array, Array], opens: Array) -> Array:
    """How long after each of these a gate signal is first there; infinite if not within 180°."""
    starts, ends = angles
    delays = np.append(starts, np.inf)[ends.searchsorted(opens, "right")] - opens
    return np.where(delays <= 180, delays.clip(0), np.inf)


def judge_bias(record: BridgeRecord, who: int) -> None:
    thyristor, own = record.bridge.thyristors[who], record.triggers[who]
    starts, ends = record.angles[who]
    zero = starts - ((starts - thyristor.natural - _EARLIEST) % 360 + _EARLIEST)
    start, end, until = starts - zero, ends - zero, np.full(len(starts), 180.0)
    shown, taken = [who], np.full(len(starts), np.inf)
    if thyristor.heir:
        shown.append(record.bridge.names.index(thyristor.heir))
        fired = _first_gate(record.angles[who], zero)
        # It may have fired before the trace began.
        fired = np.where(zero < record.phase.at(record.extent[0]), np.minimum(fired, 180), fired)
        taken = thyristor.span + _first_gate(record.angles[shown[1]], zero + thyristor.span)
        until = np.where(fired <= 180, np.maximum(fired + thyristor.span, 180), until)
        # The current takes a few degrees to move over.
        limit = np.where(fired <= 180, np.inf, 180)
        until = np.where(taken < np.inf, np.minimum(taken + record.tolerance, limit), until)
    tolerance = record.limits["bias_tolerance"] + record.blur
    is_reverse = record.collector.breaks(REVERSE, start, end, until, tolerance)
    is_later = (start >= -tolerance) & (start < until)
    times = np.where(is_later, record.phase.time_of(zero + until), own.spans.starts)

    def measure(i: int) -> Measurement:
        name, drawn = thyristor.name, record.sketch(times[i], *shown[: 1 + (start[i] >= 0)])
        if start[i] < -tolerance:
            message = (
                f"{name}'s gate signal began {-start[i]:.1f}° before its natural firing point."
            )
            remedy = "keep the firing angle above 0°, and check the synchronisation to the mains"
            return Measurement(message, remedy, [name], float(start[i]), 0.0, "deg", drawn)
        cause = (
            f"{thyristor.heir} took over at {taken[i]:.1f}°"
            if taken[i] <= until[i]
            else f"it is reverse-biased from {until[i]:.0f}° on"
        )
        message = (
            f"{name} had a gate signal from {start[i]:.1f}° to {end[i]:.1f}° after its natural "
            f"firing point, but {cause}."
        )
        remedy = (
            "end the pulse or train sooner"
            if is_later[i]
            else "check the synchronisation, and which gate is which"
        )
        return Measurement(message, remedy, [name], float(end[i]), float(until[i]), "deg", drawn)

    record.collector.exercised[REVERSE.rule] += len(starts)
    record.collector.add_measured(REVERSE, record.leg, times, own.places, measure, is_reverse)
