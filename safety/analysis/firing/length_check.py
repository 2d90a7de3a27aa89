"""trigger-too-short: the length of each trigger, and the rate of each train."""

from ...core.errors import counted
from ...core.omission import OmissionKind
from ...core.units import format_duration, format_si
from ...results.measurement import Measurement
from ...rules.firing.thyristors import BRIEF, TOO_SHORT, TRAIN_RATE
from .bridge_record import BridgeRecord


def judge_lengths(record: BridgeRecord, who: int) -> None:
    own, name, collector = record.triggers[who], record.bridge.names[who], record.collector
    least, advised = (
        round(record.limits[key] * 1e12) for key in ("trigger_min", "trigger_advised")
    )
    slowest, fastest = record.limits["train_rate_min"], record.limits["train_rate_max"]
    starts, is_whole = own.spans.starts, own.has_start & own.has_end
    collector.exercised[TOO_SHORT.rule] += int(is_whole.sum())

    def short(i: int, limit: int, verb: str) -> Measurement:
        length, subject = int(own.lengths[i]), "trigger lasted"
        if own.counts[i] > 1 and length < limit:
            subject = f"train of {counted(int(own.counts[i]), 'pulse')} was on for"
        elif own.counts[i] > 1:
            length, limit, subject = int(own.longest[i]), least, "train has pulses of at most"
        message = (
            f"{name}'s {subject} {format_duration(length)}; {format_duration(limit)} is {verb}."
        )
        remedy = f"make each pulse last {format_duration(max(least, advised))} or more"
        drawn = record.sketch(starts[i], who, has_pulses=True)
        return Measurement(message, remedy, [name], length / 1e12, limit / 1e12, "s", drawn)

    def off_rate(i: int) -> Measurement:
        rate = float(1e12 / own.intervals[i])
        span = f"{format_si(slowest, 'Hz')} to {format_si(fastest, 'Hz')}"
        message = f"{name}'s pulse train runs at {format_si(rate, 'Hz')}; {span} is advised."
        limit = slowest if rate < slowest else fastest
        drawn = record.sketch(starts[i], who, has_pulses=True)
        return Measurement(message, f"run it at {span}", [name], rate, limit, "Hz", drawn)

    # Stamps are rounded, so a train that runs right at a limit may seem just beyond it.
    slack = record.resolution / (own.counts - 2).clip(1) + own.intervals * 1e-4
    bounds = 1e12 / fastest - slack, 1e12 / max(slowest, 1e-3) + slack
    is_short = is_whole & collector.breaks(TOO_SHORT, own.lengths, least, record.resolution)
    is_off = (own.counts > 1) & own.has_start & ~is_short
    is_off &= collector.breaks(TRAIN_RATE, own.intervals, *bounds)
    is_brief = is_whole & ~is_short & ~is_off
    is_brief &= collector.breaks(BRIEF, own.lengths, own.longest, least, advised)
    where = record.leg, starts, own.places
    collector.add_measured(TOO_SHORT, *where, lambda i: short(i, least, "required"), is_short)
    collector.add_measured(
        BRIEF, *where, lambda i: short(i, max(least, advised), "advised"), is_brief
    )
    collector.add_measured(TRAIN_RATE, *where, off_rate, is_off)
    if record.resolution >= least and (own.lengths[is_whole] - record.resolution < least).any():
        reason = (
            f"the resolution of {format_duration(record.resolution)} is too coarse for its pulses"
        )
        collector.cannot_check(OmissionKind.UNCERTAIN_TIME, TOO_SHORT.rule, reason, "sample faster")
