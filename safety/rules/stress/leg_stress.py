"""The rules of `gateproof stress` for a converter leg."""

from ..measured_rule import Clause, MeasuredRule, by_name, exceeds

_YOURS = "none; it is checked only if you set it"

LOSS = Clause(
    "device-loss", "loss", "error", exceeds, "This device runs hotter than its cooling allows for."
)
TEMPERATURE = Clause(
    "junction-temperature",
    "temperature",
    "error",
    exceeds,
    "A junction that is too hot ages quickly, and may fail to turn off.",
)
OVER_RATING = Clause(
    "overshoot",
    "rating",
    "error",
    lambda blocked, overshoot, rating: blocked + overshoot > rating,
    "Above its rating a device breaks down.",
)
OVERSHOOT = Clause(
    "overshoot", "limit", "error", exceeds, "That uses up the margin to the device's rating."
)
RIPPLE = Clause(
    "capacitor-ripple",
    "ripple",
    "error",
    exceeds,
    "Ripple adds to what the devices block, and distorts the output.",
)
DRIFT = Clause(
    "neutral-point-drift",
    "drift",
    "error",
    lambda drift, limit: (drift > limit) | (-drift > limit),
    "Unless something balances the link, one capacitor and its devices end up over their rating.",
)

STRESS_RULES = by_name(
    MeasuredRule(
        "A device's mean conduction and switching loss is at most loss_max.",
        "The devices of a multilevel leg share the loss unevenly, and the share moves with the "
        "modulation and the power factor. One may overheat while the module's total is fine.",
        (("loss_max", _YOURS),),
        (LOSS,),
    ),
    MeasuredRule(
        "The heat sink's temperature plus r_th times a device's loss is at most temperature_max.",
        "Clamp diodes are small, so a modest loss may make them the hottest chips of the module.",
        (("temperature_max", _YOURS),),
        (TEMPERATURE,),
    ),
    MeasuredRule(
        "At each commutation, the blocked voltage plus L × di/dt stays within the device's "
        "rating, and L × di/dt within overshoot_max.",
        "The stray inductance of the loop opposes the change of current. A long loop passes more "
        "devices, and may occur only at some power factors, so a bench test can miss it.",
        (("overshoot_max", "none; the rating is checked without it"),),
        (OVER_RATING, OVERSHOOT),
    ),
    MeasuredRule(
        "A DC-link capacitor's voltage swings by at most ripple_max, peak to peak, in a period.",
        "Legs at an inner level draw their current from between the capacitors, and an H-bridge "
        "cell's power pulsates. The capacitors must store the difference.",
        (("ripple_max", _YOURS),),
        (RIPPLE,),
    ),
    MeasuredRule(
        "A DC-link capacitor's voltage moves by at most drift_max from one period to the next.",
        "A pattern that prefers one of two redundant vectors draws a mean current from the "
        "neutral point, which adds up period by period.",
        (("drift_max", _YOURS),),
        (DRIFT,),
    ),
)
