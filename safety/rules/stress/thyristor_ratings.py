"""The rules of `gateproof stress` for a thyristor circuit."""

from ..firing.thyristors import with_defaults
from ..measured_rule import Clause, MeasuredRule, by_name, exceeds, falls_short

MARGIN = Clause(
    "blocking-margin", "margin", "error", falls_short, "A surge on the mains may break it down."
)
INDUCTANCE = Clause(
    "series-inductance",
    "inductance",
    "error",
    falls_short,
    "The current would rise faster than the conducting area spreads, and melt it.",
)
DISCHARGE = Clause(
    "snubber-discharge",
    "discharge",
    "error",
    exceeds,
    "This current flows at the very start of turn-on, through a small area.",
)

SIZING_RULES = by_name(
    MeasuredRule(
        "A thyristor's rating is at least blocking_margin_min times the peak of the line voltage.",
        "The mains run high at times, and carry surges from switching and from commutation.",
        with_defaults("blocking_margin_min"),
        (MARGIN,),
    ),
    MeasuredRule(
        "The series inductance is at least the peak of the line voltage divided by di_dt_cr.",
        "Only inductance limits how fast the current rises in a thyristor that fires at the peak "
        "of the voltage.",
        (("di_dt_cr", "none; give it in [device.thyristor], from the data sheet"),),
        (INDUCTANCE,),
    ),
    MeasuredRule(
        "The peak of the line voltage, divided by the snubber's resistance, is at most "
        "discharge_max.",
        "At each firing, the snubber's capacitor empties through the thyristor, and no series "
        "inductance slows that current.",
        with_defaults("discharge_max"),
        (DISCHARGE,),
    ),
)
