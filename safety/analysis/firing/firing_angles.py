"""Each thyristor's firing angle, the asymmetry, and what the firing diagram shows."""

from collections.abc import Mapping

import numpy as np

from ...core.edges import Array
from ...results.measures import Diagram, Firing, FiringAngle
from ...results.result import Finding
from .bridge_record import BridgeRecord

_SHOWN = 720  # degrees
_MOST_POINTS = 600


def _alphas(record: BridgeRecord) -> Array:
    """Each firing's angle after its natural firing point, from -90° to 270°."""
    naturals = np.array([thyristor.natural for thyristor in record.bridge.thyristors])
    alphas: Array = (record.firings.degrees - naturals[record.firings.who] + 90) % 360 - 90
    return alphas


def _offsets(record: BridgeRecord) -> Array | None:
    """How late each thyristor fires beside the others. Spacings tell that, also during a ramp."""
    count, who = len(record.triggers), record.firings.who[1:][record.is_in_turn]
    seen = np.bincount(who, minlength=count)
    if not seen.all():
        return None
    spacings = np.bincount(who, record.gaps[record.is_in_turn], count) / seen
    offsets = np.cumsum(spacings - spacings.mean())
    return np.asarray(offsets - offsets.mean())


def firing_figures(
    record: BridgeRecord, reference: str | None, peaks: Mapping[str, float | None]
) -> Firing:
    alphas, offsets, thyristors = _alphas(record), _offsets(record), {}
    for who, (name, own) in enumerate(zip(record.bridge.names, record.triggers, strict=True)):
        mine = alphas[record.firings.who == who]
        has_angle = record.has_mains and len(mine)
        mean, least, most = (
            round(float(of(mine)), 3) if has_angle else None for of in (np.mean, np.min, np.max)
        )
        lengths = (own.spans.ends - own.spans.starts)[own.has_start & own.has_end]
        thyristors[name] = FiringAngle(
            count=len(mine),
            mean_deg=mean,
            min_deg=least,
            max_deg=most,
            offset_deg=None if offsets is None else round(float(offsets[who]), 3),
            shortest_ps=int(lengths.min()) if len(lengths) else None,
            gate_current_a=peaks.get(name),
        )
    return Firing(
        reference=reference,
        frequency_hz=round(record.phase.hertz, 4),
        asymmetry_deg=None if offsets is None else round(float(np.ptp(offsets)), 3),
        thyristors=thyristors,
    )


def diagram(record: BridgeRecord, findings: list[Finding]) -> Diagram:
    """Two periods, around the first finding if there is one."""
    own = [finding for finding in findings if finding.leg == record.leg and finding.switches]
    start, end = (float(record.phase.at(time)) for time in record.extent)
    first = [f.time_ps for f in sorted(own, key=lambda f: f.severity)] or record.firings.times
    middle = float(record.phase.at(first[0])) if len(first) else start
    zero = max(min(middle - 90, end - 540), start + 1) // 360 * 360
    zero = zero if middle < zero + _SHOWN else zero + 360
    triggers = {}
    for name, (starts, ends) in zip(record.bridge.names, record.angles, strict=True):
        shown = (ends > zero) & (starts < zero + _SHOWN)
        triggers[name] = (np.c_[starts, ends][shown] - zero).clip(0, _SHOWN).tolist()
    marks = [(f.switches, f.rule, float(record.phase.at(f.time_ps)) - zero) for f in own]
    alphas = _alphas(record) if record.has_mains else np.empty(0)
    return Diagram(
        leg=record.leg,
        start_ps=int(record.phase.time_of(zero)),
        known=(max(start - zero, 0), min(end - zero, _SHOWN)),
        has_mains=record.has_mains,
        triggers=triggers,
        marks=[mark for mark in marks if 0 <= mark[2] <= _SHOWN],
        alphas=alphas[:: len(alphas) // _MOST_POINTS | 1].tolist(),
    )
