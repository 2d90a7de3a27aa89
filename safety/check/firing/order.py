"""firing-order and missing-second-pulse: each firing against the next."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...errors import counted
from ...rules.firing import ENDLESS_RAMP, NO_SECOND_PULSE, SPACING, WRONG_ORDER
from ...trace import Array
from ..ledger import Remark
from .scene import Scene


def _ramp(off: Array, count: int) -> Array:
    """How much wider each spacing may be because the firing angle ramps up.

    A neighbour must be wider too, and so must a whole period around it. So neither one firing
    that is out of place nor a lopsidedness that repeats passes for a ramp.
    """
    beside = np.maximum(np.r_[0, off[:-1]], np.r_[off[1:], 0])
    if len(off) < count:
        return np.asarray(np.maximum(beside, 0) * (off.min() > 0))
    periods = np.pad(sliding_window_view(off, count).mean(axis=1), count - 1)
    trend = sliding_window_view(periods, count).max(axis=1)
    return np.asarray(np.minimum(beside, 2 * trend).clip(0))


def judge_order(scene: Scene) -> None:
    firings, names, ledger = scene.firings, scene.bridge.names, scene.ledger
    if not len(scene.gaps):
        return
    before, fired, spacing = firings.who[:-1], firings.who[1:], scene.bridge.spacing
    due, times = (before + 1) % len(names), firings.times[1:]
    where = scene.leg, times, firings.places[1:]
    ledger.exercise(WRONG_ORDER.rule, int(scene.is_running.sum()))

    def out_of_turn(i: int) -> Remark:
        old, new, wanted = (names[who[i]] for who in (before, fired, due))
        message = f"{new} fired {scene.gaps[i]:.1f}° after {old}, but {wanted} is next."
        remedy = f"look for a lost pulse of {wanted}, or for crossed gate leads or probes"
        drawn = scene.sketch(times[i], before[i], fired[i], due[i])
        return Remark(message, remedy, [*dict.fromkeys([old, wanted, new])], waveform=drawn)

    def uneven(i: int, tail: str, remedy: str) -> Remark:
        old, new, gap = names[before[i]], names[fired[i]], float(scene.gaps[i])
        message = f"{new} fired {gap:.1f}° after {old}{tail}."
        limit = spacing + np.sign(gap - spacing) * scene.limits["spacing_tolerance"]
        drawn = scene.sketch(times[i], before[i], fired[i])
        return Remark(message, remedy, [old, new], gap, float(limit), "deg", drawn)

    is_wrong = scene.is_running & ledger.breaks(WRONG_ORDER, fired, due)
    ledger.add(WRONG_ORDER, *where, out_of_turn, is_wrong)

    off = (scene.gaps - spacing) * scene.is_in_turn
    ramps = -_ramp(-off, len(names)), _ramp(off, len(names))
    is_uneven = ledger.breaks(SPACING, off, *ramps, scene.tolerance)
    tail = f"; {spacing:g}° ± {scene.limits['spacing_tolerance']:g}° is required"
    remedy = "check each channel's delay, and the synchronisation to the mains"
    ledger.add(SPACING, *where, lambda i: uneven(i, tail, remedy), is_uneven)

    # How far the angle has moved in each unbroken run of spacings that only a ramp explains.
    ramping = off * (~is_uneven & (np.abs(off) > scene.tolerance))
    moved, signs = np.cumsum(ramping), np.sign(ramping)
    begins = np.maximum.accumulate(np.arange(len(off)) * np.r_[True, signs[1:] != signs[:-1]])
    moved -= (moved - ramping)[begins]
    ledger.add(
        ENDLESS_RAMP,
        *where,
        lambda i: uneven(i, f", and has slipped by {abs(moved[i]):.0f}° in all", "check frequency"),
        ledger.breaks(ENDLESS_RAMP, moved),
    )
    if not scene.has_mains and abs(signs.sum()) > 0.9 * len(signs):
        mean = off.mean() + spacing
        ledger.notes.append(
            f"leg {scene.leg} fires every {mean:.1f}° throughout: that was read as a ramp, but "
            f"mains of {scene.phase.hertz * spacing / mean:.3g} Hz would look the same"
        )


def judge_second_pulses(scene: Scene, who: int) -> int:
    """Returns how many of them are on time, and yet miss the next thyristor's trigger."""
    firings, spacing, names = scene.firings, scene.bridge.spacing, scene.bridge.names
    own = np.flatnonzero((firings.who[:-1] == who) & scene.is_running)
    is_usual = scene.is_in_turn[own] & (np.abs(scene.gaps[own] - spacing) < spacing / 2)
    due, zero = np.where(is_usual, scene.gaps[own], spacing), firings.degrees[own]
    early, late = np.minimum(due, spacing), np.maximum(due, spacing)
    starts, ends = scene.angles[who]
    first = firings.trigger[own]
    second = starts.searchsorted(zero + late + scene.tolerance, "right") - 1
    start, end = (np.where(second > first, at[second] - zero, 360) for at in (starts, ends))
    is_inside = zero + late + scene.tolerance <= scene.phase.at(scene.extent[1])
    values = ends[first] - zero, due, start, end, early, late, scene.tolerance
    is_missing = is_inside & scene.ledger.breaks(NO_SECOND_PULSE, *values)
    times, following = scene.phase.time_of(zero + due), (who + 1) % len(names)
    times = np.where(is_usual, firings.times[own + 1], times)

    def remark(i: int) -> Remark:
        message = (
            f"{names[who]} has no gate signal {due[i]:.0f}° after its firing, "
            f"when {names[following]} {'fires' if is_usual[i] else 'is due'}."
        )
        remedy = (
            "send a second pulse or a longer train; "
            "if the current never stops, set continuous_current = true"
        )
        drawn = scene.sketch(times[i], who, following)
        return Remark(message, remedy, [names[who], names[following]], waveform=drawn)

    scene.ledger.exercise(NO_SECOND_PULSE.rule, int(is_inside.sum()))
    places = firings.places[own + is_usual]
    scene.ledger.add(NO_SECOND_PULSE, scene.leg, times, places, remark, is_missing)
    is_second = np.flatnonzero(is_usual & is_inside & ~is_missing & (values[0] <= due))
    next_end = scene.angles[following][1][firings.trigger[own[is_second] + 1]] - zero[is_second]
    return int(((end[is_second] <= due[is_second]) | (start[is_second] >= next_end)).sum())


def apart_note(leg: str, count: int) -> str:
    return (
        f"on leg {leg}, {counted(count, 'second pulse')} came on time but never overlapped the "
        "next thyristor's trigger: a current that has stopped needs both at once"
    )
