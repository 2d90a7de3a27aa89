"""What a step from one word to another must wait for."""

from collections.abc import Iterator

from msgspec import Struct
from msgspec.structs import astuple

from ..circuit.derive import Circuit
from ..circuit.reasons import reason
from ..errors import listed
from ..rules.catalog import RULES
from ..rules.guards import Guard, Obligation, obligations
from ..rules.rule import on_off
from ..spec.limits import Limits
from ..units import format_duration


class Need(Struct, frozen=True):
    rule: str
    severity: str
    can_be_met: bool  # by waiting before the step
    text: str


def edges_in_words(circuit: Circuit, old: int, new: int) -> str:
    groups = (("off", old & ~new), ("on", new & ~old))
    names = [(circuit.model.names_in(mask), level) for level, mask in groups if mask]
    return ", ".join(f"{listed(n)} turn{'s' if len(n) == 1 else ''} {level}" for n, level in names)


def severity_of(duty: Obligation) -> str:
    return "warning" if duty.hazard.advisory else RULES[duty.rule].severity


def risk_of(circuit: Circuit, duty: Obligation, new: int) -> str:
    return duty.hazard.advisory or reason(circuit, new & ~duty.hazard.off | duty.hazard.on)


def needs(circuit: Circuit, limits: Limits, old: int, new: int) -> Iterator[Need]:
    """For a step into an allowed word. A wait that another one implies is left out."""
    names, edges = circuit.model.names, old ^ new
    duties: dict[frozenset[Guard] | int, Obligation] = {}
    for duty in obligations(circuit, old, new):
        usable = frozenset(
            g for g in duty.guards if not edges >> g.switch & 1 or not limits[g.limit]
        )
        duties.setdefault(usable or duty.edge, duty)
    for key, duty in duties.items():
        edge = f"{names[duty.edge]} turns {on_off(new >> duty.edge & 1)}"
        if isinstance(key, int):
            others = circuit.model.indices((duty.hazard.on | duty.hazard.off) & ~(1 << key))
            first = [f"{names[i]} {on_off(duty.hazard.off >> i & 1)}" for i in others]
            text = f"{listed(first, last='or')} must come in a step before {edge}"
        elif any(not isinstance(other, int) and other < key for other in duties):
            continue
        else:
            waits = [
                f"{names[switch]} {on_off(new >> switch & 1)} for {format_duration(limits[limit])}"
                for switch, limit in sorted(map(astuple, key))
            ]
            text = f"it needs {listed(waits, last='or')} before {edge}"
        text += f". Otherwise{',' if duty.hazard.advisory else ''} {risk_of(circuit, duty, new)}"
        yield Need(duty.rule, severity_of(duty), not isinstance(key, int), text)
