"""The guards that one change of word relies on, listed for the fast engine and for messages.

`order.py` states the same as formulas. The tests hold the two equal.
"""

from functools import lru_cache

from msgspec import Struct

from ...circuit.derive import Circuit
from ...circuit.model import Hazard


class Guard(Struct, frozen=True):
    switch: int
    limit: str  # the key of the time for which it must have held its level


class Obligation(Struct, frozen=True):
    """An edge has made one condition of a hazard true, so one of the guards must be settled."""

    rule: str
    edge: int
    hazard: Hazard
    guards: tuple[Guard, ...]


@lru_cache(maxsize=1 << 16)
def obligations(circuit: Circuit, old: int, new: int) -> tuple[Obligation, ...]:
    if not circuit.allowed(new):
        return ()
    model, clamps = circuit.model, circuit.model.mask("clamp")
    found = []
    for hazard in circuit.hazards:
        off_guards, on_guards = hazard.on & ~new, hazard.off & new
        for edge in model.indices((old ^ new) & (hazard.on & new | hazard.off & ~new)):
            rises = new >> edge & 1
            only_clamps_on = on_guards and not off_guards and not on_guards & ~clamps
            if rises and off_guards:
                rule = "dead-time"
            elif only_clamps_on or (not rises and clamps >> edge & 1):
                rule = "clamp-order"
            else:
                rule = "turn-on-order" if rises else "turn-off-order"
            off_limit = "dead_time_min" if rises else "turn_off_delay"
            guards = [Guard(switch, off_limit) for switch in model.indices(off_guards)]
            guards += [Guard(switch, "turn_on_delay") for switch in model.indices(on_guards)]
            found.append(Obligation(rule, edge, hazard, tuple(guards)))
    return tuple(found)
