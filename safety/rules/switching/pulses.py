"""Gaps that are too long, and pulses that are too short."""

import z3

from ...core.units import format_duration
from ..rule import Evidence, Formula, Rule, Wording, on_off
from ..symbols import Step, Term, all_of, any_of


def _hands_over(step: Step, off: int, on: int) -> Term:
    """`on` rises while `off` is off, and the leg's previous step was `off` falling."""
    no_edge_since = all_of(
        z3.Implies(seen, age >= step.age[off])
        for seen, age in zip(step.seen, step.age, strict=True)
    )
    return z3.And(
        step.rises(on),
        z3.Not(step.old[off]),
        z3.Not(step.new[off]),
        step.seen[off],
        no_edge_since,
        step.age[off] <= step.limits["idle_time"],
    )


def _long_gap(step: Step) -> Formula:
    hand_overs = [(_hands_over(step, off, on), step.age[off]) for off, on in step.model.hand_overs]
    too_long = (z3.And(now, gap > step.limits["dead_time_max"]) for now, gap in hand_overs)
    allowed = step.allowed(step.new)
    return Formula(
        z3.And(allowed, any_of(now for now, _ in hand_overs)), z3.And(allowed, any_of(too_long))
    )


def _describe_long_gap(evidence: Evidence) -> Wording:
    gap = min(age for age in evidence.ages if age is not None)
    rising, off_throughout = evidence.new & ~evidence.old, ~(evidence.new | evidence.old)
    off, on = next(
        (evidence.model.names[off], evidence.model.names[on])
        for off, on in evidence.model.hand_overs
        if rising >> on & 1 and off_throughout >> off & 1 and evidence.ages[off] == gap
    )
    limit = evidence.limits.dead_time_max
    return Wording(
        f"{on} turned on {format_duration(gap)} after {off} turned off; "
        f"at most {format_duration(limit)} is expected.",
        "Meanwhile the load current sets the output, which distorts it and adds diode loss.",
        "shorten the dead band, or raise dead_time_max if this one is meant",
        [off, on],
        gap,
        limit,
    )


DEAD_TIME_LONG = Rule(
    "dead-time-long",
    "warning",
    "A hand-over from one switch of a pair to the other takes at most dead_time_max.",
    _long_gap,
    _describe_long_gap,
)


def _short_pulse(step: Step) -> Formula:
    limit = step.limits["min_pulse"]
    closes = [z3.And(step.changes(i), seen) for i, seen in enumerate(step.seen)]
    short = (
        z3.And(now, age + step.slack < limit) for now, age in zip(closes, step.age, strict=True)
    )
    judged = z3.And(step.allowed(step.new), limit > 0)
    return Formula(z3.And(judged, any_of(closes)), z3.And(judged, any_of(short)))


def _describe_short_pulse(evidence: Evidence) -> Wording:
    closing = evidence.model.indices(evidence.old ^ evidence.new)
    width, switch = min((age, i) for i in closing if (age := evidence.ages[i]) is not None)
    name, limit = evidence.model.names[switch], evidence.limits.min_pulse
    return Wording(
        f"{name} was {on_off(evidence.old >> switch & 1)} for {format_duration(width)}; "
        f"a pulse must last {format_duration(limit)}.",
        "The driver may swallow the pulse, or reverse a switch that is only half-way there.",
        "drop or stretch short pulses in the modulator",
        [name],
        width,
        limit,
    )


MIN_PULSE = Rule(
    "min-pulse",
    "error",
    "Every on or off pulse lasts min_pulse.",
    _short_pulse,
    _describe_short_pulse,
)
