"""The overshoot of a commutation, and what it says of a model's advisory hazards."""

from msgspec import Struct
from msgspec.structs import replace

from ..circuit.commutation import LOADS, RECOVERY, TURN_ON, Move, blocked_by, loop_of, moves
from ..circuit.derive import Circuit
from ..circuit.model import Hazard
from ..errors import listed
from ..rules.stress import OVER_RATING, OVERSHOOT
from ..spec.plant import Plant
from ..units import format_si

_PURPOSE = "the overshoot"


class Spike(Struct, frozen=True):
    """In volts."""

    device: str
    blocked: float
    overshoot: float
    rating: float

    @property
    def peak(self) -> float:
        return self.blocked + self.overshoot


def spikes(circuit: Circuit, plant: Plant, move: Move) -> list[Spike]:
    """The nearest to its rating comes first. A diode counts only if its di_dt is given."""
    model, found = circuit.model, {}
    step = plant.operating.need("dc_link", _PURPOSE) / model.link
    # A device that only stands by, such as TNPC's far outer switch, may be over its rating too.
    for name, family in model.families.items():
        blocked = round(step * blocked_by(model, *move.state, name), 9)
        if blocked > (rating := plant.device(name, family).get("rating", blocked)):
            found[name] = Spike(name, blocked, 0.0, rating)
    for blow in move.blows:
        figures = plant.device(blow.device, model.families[blow.device])
        if blow.kind == TURN_ON or (blow.kind == RECOVERY and "di_dt" not in figures):
            continue
        inductance = plant.loop.need(loop_of(circuit, move), _PURPOSE)
        purpose = f"the overshoot of {blow.device}"
        overshoot = round(inductance * figures.need("di_dt", purpose), 9)
        blocked = round(step * blow.blocked, 9)
        found[blow.device] = Spike(blow.device, blocked, overshoot, figures.need("rating", purpose))
    return sorted(found.values(), key=lambda spike: spike.rating - spike.peak)


def settled(circuit: Circuit, plant: Plant) -> tuple[Circuit, bool, list[str]]:
    """Without the advisories that the figures clear; whether others are borne out; and why."""
    if "long" not in plant.loop:
        return circuit, False, []
    cleared, is_harmful, notes = [], False, []
    for hazard in circuit.hazards:
        if not hazard.is_overshoot or not (found := _spikes_of(circuit, plant, hazard)):
            continue
        limit = plant.limits.get("overshoot_max", float("inf"))
        harmful = [
            spike
            for spike in found
            if OVER_RATING.broken(spike.blocked, spike.overshoot, spike.rating)
            or OVERSHOOT.broken(spike.overshoot, limit)
        ]
        if not harmful:
            cleared.append(hazard)
        is_harmful |= bool(harmful)
        worst, model = (harmful or found)[0], circuit.model
        state = (
            f"{listed(model.names_in(hazard.on))} on without {listed(model.names_in(hazard.off))}"
        )
        notes.append(
            f"{state} is {'an error' if harmful else 'cleared'}: {worst.device} reaches "
            f"{format_si(worst.blocked, 'V')} + {format_si(worst.overshoot, 'V')} of overshoot, "
            f"and is rated for {format_si(worst.rating, 'V')}"
            + (
                f"; overshoot_max is {format_si(limit, 'V')}"
                if "overshoot_max" in plant.limits
                else ""
            )
        )
    if cleared:
        circuit = replace(circuit, hazards=tuple(h for h in circuit.hazards if h not in cleared))
    return circuit, is_harmful, notes


def _spikes_of(circuit: Circuit, plant: Plant, hazard: Hazard) -> list[Spike]:
    found = [
        spike
        for word in filter(hazard.holds, circuit.allowed_words)
        if circuit.allowed(other := word & ~hazard.on)
        for step in ((word, other), (other, word))
        for load in LOADS
        for move in moves(circuit.model, *step, load)
        for spike in spikes(circuit, plant, move)
    ]
    return sorted(found, key=lambda spike: spike.rating - spike.peak)
