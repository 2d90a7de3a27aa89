"""The rules for firing thyristors. Angles are degrees of the mains; lengths are picoseconds."""

from ..measured_rule import Clause, MeasuredRule, by_name, exceeds, falls_short

_VENDOR = "Semikron Danfoss"
_DATA_SHEET = "none; give it in [device.thyristor], from the data sheet"

DEFAULTS = {
    "trigger_min": ("10 µs", _VENDOR),
    "trigger_advised": ("20 µs", _VENDOR),
    "train_rate_min": ("5 kHz", _VENDOR),
    "train_rate_max": ("40 kHz", _VENDOR),
    "spacing_tolerance": ("3 deg", "ours"),
    "bias_tolerance": ("1 deg", "ours: the reverse voltage is then under 2 % of its peak"),
    "gate_rise_min": ("1 A/µs", _VENDOR),
    "uncertain_time_max": ("10 µs", "ours: as long as the shortest trigger"),
    "blocking_margin_min": ("1.5", f"{_VENDOR} advises 1.5 to 2.5"),
    "discharge_max": ("50 A", _VENDOR),
}


def with_defaults(*keys: str) -> tuple[tuple[str, str], ...]:
    return tuple((key, "{} ({})".format(*DEFAULTS[key])) for key in keys)


TOO_SHORT = Clause(
    "trigger-too-short",
    "least",
    "error",
    lambda length, least, resolution: (length < least) & (length + resolution <= least),
    "The thyristor may not latch, or may turn on in only a small spot that then overheats.",
)
BRIEF = Clause(
    "trigger-too-short",
    "advised",
    "warning",
    lambda length, longest, least, advised: (length < advised) | (longest < least),
    "It latches only if the load current passes the latching current within that time.",
)
TRAIN_RATE = Clause(
    "trigger-too-short",
    "rate",
    "warning",
    lambda interval, shortest, longest: (interval < shortest) | (interval > longest),
    "A slow train fires late when the current restarts, and a fast one has brief pulses.",
)
WRONG_ORDER = Clause(
    "firing-order",
    "order",
    "error",
    lambda fired, due: fired != due,
    "The current stays in the wrong line: that puts DC on the mains, and can short an inverter.",
)
SPACING = Clause(
    "firing-order",
    "spacing",
    "error",
    lambda off, ramp_down, ramp_up, tolerance: (
        (off < ramp_down - tolerance) | (off > ramp_up + tolerance)
    ),
    "Uneven firing loads the thyristors unevenly, and puts DC and even harmonics on the mains.",
)
ENDLESS_RAMP = Clause(
    "firing-order",
    "ramp",
    "error",
    lambda moved: (moved > 180) | (moved < -180),
    "No firing angle can ramp that far, so the pulses are not in step with the mains.",
)
NO_SECOND_PULSE = Clause(
    "missing-second-pulse",
    "second",
    "error",
    lambda first_end, due, second_start, second_end, early, late, tolerance: (
        (first_end <= due)
        & (
            (second_start > late + tolerance)
            | ((second_start < early - tolerance) & (second_end <= early))
        )
    ),
    "Once the current has stopped, the next thyristor has no return path, and the bridge misfires.",
)
REVERSE = Clause(
    "reverse-trigger",
    "bias",
    "error",
    lambda start, end, until, tolerance: (start < -tolerance) | (end > until + tolerance),
    "Gate current multiplies a thyristor's reverse current, which burns a spot at the gate.",
)
REVERSED_MAINS = Clause(
    "reverse-trigger",
    "sequence",
    "error",
    lambda lag, wired, tolerance: (lag + wired > 360 - tolerance) & (lag + wired < 360 + tolerance),
    "Pulses that are timed for the usual sequence then meet reverse-biased thyristors.",
)
LOW_CURRENT = Clause(
    "gate-current-low",
    "amplitude",
    "error",
    falls_short,
    "Below I_GT a thyristor may not fire, above all when it is cold.",
)
SLOW_CURRENT = Clause(
    "gate-current-slow",
    "rise",
    "warning",
    falls_short,
    "The thyristor then turns on late and in a small area, so it survives less di/dt.",
)
UNCERTAIN_CURRENT = Clause(
    "gate-current-uncertain",
    "stay",
    "warning",
    exceeds,
    "Such a current may or may not fire it, and a weak firing can destroy it.",
)

FIRING_RULES = by_name(
    MeasuredRule(
        "A trigger lasts trigger_min, and should last trigger_advised. A pulse train is one "
        "trigger, and its rate should lie between train_rate_min and train_rate_max.",
        "A thyristor stays on only once its current has passed the latching current, and an "
        "inductive load takes time to get there.",
        with_defaults("trigger_min", "trigger_advised", "train_rate_min", "train_rate_max"),
        (TOO_SHORT, BRIEF, TRAIN_RATE),
    ),
    MeasuredRule(
        "The thyristors fire in turn, equally spaced to within spacing_tolerance. A firing angle "
        "that ramps may widen or narrow the spacing.",
        "Each thyristor must take the current over from the one before it. Crossed gate leads or "
        "a lost pulse leave one conducting into the wrong half-wave.",
        with_defaults("spacing_tolerance"),
        (WRONG_ORDER, SPACING, ENDLESS_RAMP),
    ),
    MeasuredRule(
        "In a fully controlled bridge, a thyristor has a gate signal again when the next one "
        "fires, 60° after its own firing.",
        "The current passes two thyristors. At start-up and at light load it falls to 0 between "
        "two firings, and both must then be fired together.",
        (("continuous_current", "false; true in [operating] turns this rule off"),),
        (NO_SECOND_PULSE,),
    ),
    MeasuredRule(
        "A gate signal begins after the thyristor's natural firing point, and ends before the "
        "thyristor is reverse-biased. The mains have the usual phase sequence.",
        "With gate current, a reverse-biased thyristor leaks like a transistor: 200 mA at 800 V "
        "puts about 80 W into 2 mm².",
        with_defaults("bias_tolerance"),
        (REVERSE, REVERSED_MAINS),
    ),
    MeasuredRule(
        "In each trigger, the gate current reaches i_gt.",
        "I_GT is the current at which every sample of a type fires. About five times as much is "
        "usual for short pulses.",
        (("i_gt", _DATA_SHEET),),
        (LOW_CURRENT,),
    ),
    MeasuredRule(
        "The gate current rises from i_gd to i_gt at gate_rise_min or faster.",
        "A steep gate current turns on the whole edge of the gate at once. The leakage inductance "
        "of a pulse transformer, and long leads, flatten it.",
        with_defaults("gate_rise_min"),
        (SLOW_CURRENT,),
    ),
    MeasuredRule(
        "The gate current stays between i_gd and i_gt for at most uncertain_time_max at a time.",
        "Below I_GD no sample of a type fires, and above I_GT all do. Between them it depends on "
        "the sample and its temperature.",
        (*with_defaults("uncertain_time_max"), ("i_gd", _DATA_SHEET)),
        (UNCERTAIN_CURRENT,),
    ),
)
