"""All rules, in the order in which reports list them."""

from typing import Any

from .criterion import Criterion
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
EVERY_RULE: dict[str, Rule[Any] | Criterion] = {**RULES, **STRESS_RULES}
# Their findings belong to no instant.
TIMELESS = {rule for rule in STRESS_RULES if rule != OVERSHOOT.rule}
