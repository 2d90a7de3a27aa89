"""All rules, in the order in which reports list them."""

from typing import Any

from .firing.thyristors import FIRING_RULES
from .measured_rule import MeasuredRule
from .rule import Rule
from .shutdown.deadlines import (
    DESAT_REACTION,
    DESAT_SEQUENCE,
    DESAT_TIMEOUT,
    FAULT_LATCH,
    FAULT_REPORT,
    FAULT_STOP,
)
from .stress.leg_stress import OVERSHOOT, STRESS_RULES
from .stress.thyristor_ratings import SIZING_RULES
from .switching.forbidden_states import (
    DESTRUCTIVE_STATE,
    POTENTIALLY_DESTRUCTIVE_STATE,
    UNKNOWN_LEVEL,
)
from .switching.order import ORDER_RULES
from .switching.pulses import DEAD_TIME_LONG, MIN_PULSE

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
EVERY_RULE: dict[str, Rule[Any] | MeasuredRule] = {**RULES, **CRITERIA}
# Their findings belong to no instant.
TIMELESS = {*STRESS_RULES, *SIZING_RULES} - {OVERSHOOT.rule}
