"""The rules of `gateproof stress` for a converter leg."""

from ..measured_rule import Clause, MeasuredRule, StressExample, exceeds

HOTTEST_JUNCTION = 200  # °C
_YOURS = "none; it is checked only if you set it"

LOSS = Clause(
    "device-loss", "loss", "error", exceeds, "This device runs hotter than its cooling allows for."
)
DEVICE_LOSS = MeasuredRule(
    position=200,
    family="stress",
    checks="A device's mean conduction and switching loss is at most loss_max.",
    why=(
        "The devices of a multilevel leg share the loss unevenly, and the share moves with the "
        "modulation and the power factor. One may overheat while the module's total is fine."
    ),
    limits=(("loss_max", _YOURS),),
    clauses=(LOSS,),
    example=StressExample("npc", "operating.current_peak", "120 A", "100 A", {"loss_max": "60 W"}),
)

TEMPERATURE = Clause(
    "junction-temperature",
    "temperature",
    "error",
    exceeds,
    "A junction that is too hot ages quickly, and may fail to turn off.",
)
JUNCTION_TEMPERATURE = MeasuredRule(
    position=210,
    family="stress",
    checks=(
        "The heat sink's temperature plus r_th times a device's loss is at most temperature_max."
    ),
    why="Clamp diodes are small, so a modest loss may make them the hottest chips of the module.",
    limits=(("temperature_max", f"{HOTTEST_JUNCTION} °C (ours); take yours from the data sheet"),),
    clauses=(TEMPERATURE,),
    example=StressExample(
        "npc",
        "operating.heatsink_temperature",
        "100 degC",
        "80 degC",
        {"temperature_max": "125 degC"},
    ),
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
VOLTAGE_OVERSHOOT = MeasuredRule(
    position=220,
    family="stress",
    checks=(
        "At each commutation, the blocked voltage plus L × di/dt stays within the device's rating, "
        "and L × di/dt within overshoot_max."
    ),
    why=(
        "The stray inductance of the loop opposes the change of current. A long loop passes more "
        "devices, and may occur only at some power factors, so a bench test can miss it."
    ),
    limits=(("overshoot_max", "none; the rating is checked without it"),),
    clauses=(OVER_RATING, OVERSHOOT),
    example=StressExample("npc", "loop.long", "200 nH", "60 nH"),
)

RIPPLE = Clause(
    "capacitor-ripple",
    "ripple",
    "error",
    exceeds,
    "Ripple adds to what the devices block, and distorts the output.",
)
CAPACITOR_RIPPLE = MeasuredRule(
    position=230,
    family="stress",
    checks="A DC-link capacitor's voltage swings by at most ripple_max, peak to peak, in a period.",
    why=(
        "Legs at an inner level draw their current from between the capacitors, and an H-bridge "
        "cell's power pulsates. The capacitors must store the difference."
    ),
    limits=(("ripple_max", _YOURS),),
    clauses=(RIPPLE,),
    example=StressExample(
        "npc", "operating.capacitance", "1000 uF", "2200 uF", {"ripple_max": "30 V"}
    ),
)

DRIFT = Clause(
    "neutral-point-drift",
    "drift",
    "error",
    lambda drift, limit: (drift > limit) | (-drift > limit),
    "Unless something balances the link, one capacitor and its devices end up over their rating.",
)
NEUTRAL_POINT_DRIFT = MeasuredRule(
    position=240,
    family="stress",
    checks="A DC-link capacitor's voltage moves by at most drift_max from one period to the next.",
    why=(
        "A pattern that prefers one of two redundant vectors draws a mean current from the neutral "
        "point, which adds up period by period."
    ),
    limits=(("drift_max", _YOURS),),
    clauses=(DRIFT,),
    example=StressExample("npc5", "operating.phase", "40 deg", "90 deg", {"drift_max": "1 V"}),
)
