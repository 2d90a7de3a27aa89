"""All rules, in the order in which reports list them."""

from typing import Any

from .criterion import Criterion
from .firing import FIRING_RULES
from .order import ORDER_RULES
from .pulses import DEAD_TIME_LONG, MIN_PULSE
from .rule import Rule
from .shutdown import (
    DESAT_REACTION,
    DESAT_SEQUENCE,
    DESAT_TIMEOUT,
    FAULT_LATCH,
    FAULT_REPORT,
    FAULT_STOP,
)
from .sizing import SIZING_RULES
from .states import DESTRUCTIVE_STATE, POTENTIALLY_DESTRUCTIVE_STATE, UNKNOWN_LEVEL
from .stress import OVERSHOOT, STRESS_RULES

STATE_RULES = (DESTRUCTIVE_STATE, POTENTIALLY_DESTRUCTIVE_STATE)
STEP_RULES = (*STATE_RULES, *ORDER_RULES, DEAD_TIME_LONG, MIN_PULSE)
SHUTDOWN_RULES = (
    DESAT_REACTION,
    DESAT_SEQUENCE,
    DESAT_TIMEOUT,
    FAULT_STOP,
    FAULT_LATCH,
    FAULT_REPORT,
)

_ALL: tuple[Rule[Any], ...] = (*STEP_RULES, UNKNOWN_LEVEL, *SHUTDOWN_RULES)
RULES = {rule.name: rule for rule in _ALL}
CRITERIA = STRESS_RULES | FIRING_RULES | SIZING_RULES
EVERY_RULE: dict[str, Rule[Any] | Criterion] = {**RULES, **CRITERIA}
# Their findings belong to no instant.
TIMELESS = {*STRESS_RULES, *SIZING_RULES} - {OVERSHOOT.rule}
