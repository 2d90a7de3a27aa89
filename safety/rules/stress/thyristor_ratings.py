"""The rules of `gateproof stress` for a thyristor circuit."""

from ..measured_rule import Clause, MeasuredRule, StressExample, exceeds, falls_short, with_defaults

MARGIN = Clause(
    "blocking-margin", "margin", "error", falls_short, "A surge on the mains may break it down."
)
BLOCKING_MARGIN = MeasuredRule(
    position=400,
    family="sizing",
    checks=(
        "A thyristor's rating is at least blocking_margin_min times the peak of the line voltage."
    ),
    why="The mains run high at times, and carry surges from switching and from commutation.",
    limits=with_defaults("blocking_margin_min"),
    clauses=(MARGIN,),
    example=StressExample("b6c", "device.thyristor.rating", "800 V", "1400 V"),
)

INDUCTANCE = Clause(
    "series-inductance",
    "inductance",
    "error",
    falls_short,
    "The current would rise faster than the conducting area spreads, and melt it.",
)
SERIES_INDUCTANCE = MeasuredRule(
    position=410,
    family="sizing",
    checks="The series inductance is at least the peak of the line voltage divided by di_dt_cr.",
    why=(
        "Only inductance limits how fast the current rises in a thyristor that fires at the peak "
        "of the voltage."
    ),
    limits=(("di_dt_cr", "none; give it in [device.thyristor], from the data sheet"),),
    clauses=(INDUCTANCE,),
    example=StressExample("b6c", "loop.series", "2 uH", "50 uH"),
)

DISCHARGE = Clause(
    "snubber-discharge",
    "discharge",
    "error",
    exceeds,
    "This current flows at the very start of turn-on, through a small area.",
)
SNUBBER_DISCHARGE = MeasuredRule(
    position=420,
    family="sizing",
    checks=(
        "The peak of the line voltage, divided by the snubber's resistance, is at most "
        "discharge_max."
    ),
    why=(
        "At each firing, the snubber's capacitor empties through the thyristor, and no series "
        "inductance slows that current."
    ),
    limits=with_defaults("discharge_max"),
    clauses=(DISCHARGE,),
    example=StressExample("b6c", "snubber.resistance", "5 Ohm", "22 Ohm"),
)
