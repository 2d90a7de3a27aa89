"""The rules for firing thyristors. Angles are degrees of the mains; lengths are picoseconds."""

from ..measured_rule import Clause, FiringExample, MeasuredRule, exceeds, falls_short, with_defaults

_DATA_SHEET = "none; give it in [device.thyristor], from the data sheet"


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
TRIGGER_TOO_SHORT = MeasuredRule(
    position=300,
    family="firing",
    checks=(
        "A trigger lasts trigger_min, and should last trigger_advised. A pulse train is one "
        "trigger, and its rate should lie between train_rate_min and train_rate_max."
    ),
    why=(
        "A thyristor stays on only once its current has passed the latching current, and an "
        "inductive load takes time to get there."
    ),
    limits=with_defaults("trigger_min", "trigger_advised", "train_rate_min", "train_rate_max"),
    clauses=(TOO_SHORT, BRIEF, TRAIN_RATE),
    example=FiringExample("The pulses last 8 µs.", width_ns=8000),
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
FIRING_ORDER = MeasuredRule(
    position=310,
    family="firing",
    checks=(
        "The thyristors fire in turn, equally spaced to within spacing_tolerance. A firing angle "
        "that ramps may widen or narrow the spacing."
    ),
    why=(
        "Each thyristor must take the current over from the one before it. Crossed gate leads or a "
        "lost pulse leave one conducting into the wrong half-wave."
    ),
    limits=with_defaults("spacing_tolerance"),
    clauses=(WRONG_ORDER, SPACING, ENDLESS_RAMP),
    example=FiringExample("V3 fires 8° late.", late_deg=("V3", 8)),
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
MISSING_SECOND_PULSE = MeasuredRule(
    position=320,
    family="firing",
    checks=(
        "In a fully controlled bridge, a thyristor has a gate signal again when the next one "
        "fires, 60° after its own firing."
    ),
    why=(
        "The current passes two thyristors. At start-up and at light load it falls to 0 between "
        "two firings, and both must then be fired together."
    ),
    limits=(("continuous_current", "false; true in [operating] turns this rule off"),),
    clauses=(NO_SECOND_PULSE,),
    example=FiringExample("Each gate gets one pulse.", has_second_pulse=False),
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
REVERSE_TRIGGER = MeasuredRule(
    position=330,
    family="firing",
    checks=(
        "A gate signal begins after the thyristor's natural firing point, and ends before the "
        "thyristor is reverse-biased. The mains have the usual phase sequence."
    ),
    why=(
        "With gate current, a reverse-biased thyristor leaks like a transistor: 200 mA at 800 V "
        "puts about 80 W into 2 mm²."
    ),
    limits=with_defaults("bias_tolerance"),
    clauses=(REVERSE, REVERSED_MAINS),
    example=FiringExample("The pulses come 10° too early.", alpha_deg=-10),
)

LOW_CURRENT = Clause(
    "gate-current-low",
    "amplitude",
    "error",
    falls_short,
    "Below I_GT a thyristor may not fire, above all when it is cold.",
)
GATE_CURRENT_LOW = MeasuredRule(
    position=340,
    family="firing",
    checks="In each trigger, the gate current reaches i_gt.",
    why=(
        "I_GT is the current at which every sample of a type fires. About five times as much is "
        "usual for short pulses."
    ),
    limits=(("i_gt", _DATA_SHEET),),
    clauses=(LOW_CURRENT,),
    example=FiringExample("V1's driver is dead.", current=(0.004, 100, 0.004)),
)

SLOW_CURRENT = Clause(
    "gate-current-slow",
    "rise",
    "warning",
    falls_short,
    "The thyristor then turns on late and in a small area, so it survives less di/dt.",
)
GATE_CURRENT_SLOW = MeasuredRule(
    position=350,
    family="firing",
    checks="The gate current rises from i_gd to i_gt at gate_rise_min or faster.",
    why=(
        "A steep gate current turns on the whole edge of the gate at once. The leakage inductance "
        "of a pulse transformer, and long leads, flatten it."
    ),
    limits=with_defaults("gate_rise_min"),
    clauses=(SLOW_CURRENT,),
    example=FiringExample("V1's gate current takes 4 µs to rise.", current=(0.6, 4000, 0.6)),
)

UNCERTAIN_CURRENT = Clause(
    "gate-current-uncertain",
    "stay",
    "warning",
    exceeds,
    "Such a current may or may not fire it, and a weak firing can destroy it.",
)
GATE_CURRENT_UNCERTAIN = MeasuredRule(
    position=360,
    family="firing",
    checks="The gate current stays between i_gd and i_gt for at most uncertain_time_max at a time.",
    why=(
        "Below I_GD no sample of a type fires, and above I_GT all do. Between them it depends on "
        "the sample and its temperature."
    ),
    limits=(*with_defaults("uncertain_time_max"), ("i_gd", _DATA_SHEET)),
    clauses=(UNCERTAIN_CURRENT,),
    example=FiringExample("V1's pulses sag.", current=(0.6, 100, 0.08)),
)
