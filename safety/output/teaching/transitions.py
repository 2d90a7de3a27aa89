"""What a step from one word to another must wait for."""

from collections.abc import Iterator

from msgspec import Struct
from msgspec.structs import astuple

from ...circuit.derive import Circuit
from ...circuit.reasons import reason
from ...core.errors import listed
from ...core.units import format_duration
from ...rules.catalog import GATE_RULES
from ...rules.rule import on_off
from ...rules.switching.guards import Guard, Obligation, obligations
from ...spec.limits import Limits


class Need(Struct, frozen=True):
    rule: str
    severity: str
    can_be_met: bool  # by waiting before the step
    text: str


def edges_in_words(circuit: Circuit, old: int, new: int) -> str:
    groups = (("off", old & ~new), ("on", new & ~old))
    names = [(circuit.model.names_in(mask), level) for level, mask in groups if mask]
    return ", ".join(f"{listed(n)} turn{'s' if len(n) == 1 else ''} {level}" for n, level in names)


def severity_of(obligation: Obligation) -> str:
    return "warning" if obligation.hazard.advisory else GATE_RULES[obligation.rule].severity


def risk_of(circuit: Circuit, obligation: Obligation, new: int) -> str:
    return obligation.hazard.advisory or reason(
        circuit, new & ~obligation.hazard.off | obligation.hazard.on
    )


def needs(circuit: Circuit, limits: Limits, old: int, new: int) -> Iterator[Need]:
    """For a step into an allowed word. A wait that another one implies is left out."""
    names, edges = circuit.model.names, old ^ new
    duties: dict[frozenset[Guard] | int, Obligation] = {}
    for obligation in obligations(circuit, old, new):
        usable = frozenset(
            g for g in obligation.guards if not edges >> g.switch & 1 or not limits[g.limit]
        )
        duties.setdefault(usable or obligation.edge, obligation)
    for key, obligation in duties.items():
        edge = f"{names[obligation.edge]} turns {on_off(new >> obligation.edge & 1)}"
        if isinstance(key, int):
            others = circuit.model.indices(
                (obligation.hazard.on | obligation.hazard.off) & ~(1 << key)
            )
            first = [f"{names[i]} {on_off(obligation.hazard.off >> i & 1)}" for i in others]
            text = f"{listed(first, last='or')} must come in a step before {edge}"
        elif any(not isinstance(other, int) and other < key for other in duties):
            continue
        else:
            waits = [
                f"{names[switch]} {on_off(new >> switch & 1)} for {format_duration(limits[limit])}"
                for switch, limit in sorted(map(astuple, key))
            ]
            text = f"it needs {listed(waits, last='or')} before {edge}"
        comma = "," if obligation.hazard.advisory else ""
        text += f". Otherwise{comma} {risk_of(circuit, obligation, new)}"
        yield Need(obligation.rule, severity_of(obligation), not isinstance(key, int), text)
