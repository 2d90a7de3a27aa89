"""How the load current moves from one path to another when the gates change."""

from fractions import Fraction
from functools import lru_cache

from msgspec import Struct

from .conduction import blocking, load_paths
from .derive import Circuit, Load
from .model import Model

LOADS = (Load.OUT, Load.IN)
TURN_ON, TURN_OFF, RECOVERY = "turn-on", "turn-off", "recovery"


class CurrentPath(Struct, frozen=True):
    rail: int  # its index, from the top
    shares: dict[str, Fraction]  # of the load current, by device, from the rail to the load


class SwitchingEvent(Struct, frozen=True):
    """What one device takes in a commutation. Voltages are in steps of the DC link."""

    device: str
    kind: str
    share: Fraction
    switched: Fraction
    blocked: Fraction  # once it is over


class CurrentTransfer(Struct, frozen=True):
    source: tuple[str, ...]
    target: tuple[str, ...]
    rails: int  # how many it moves by
    events: tuple[SwitchingEvent, ...]
    state: tuple[int, Load]  # that it ends in

    @property
    def size(self) -> tuple[int, int]:
        return self.rails, len(set(self.source) ^ set(self.target))


@lru_cache(maxsize=4096)
def paths(model: Model, word: int, load: Load) -> list[CurrentPath]:
    """One for each terminal, in an allowed state."""
    rails, found = [name for name, _ in model.rails], []
    for terminal, _ in model.terminals:
        rail, shares = 0, dict[str, Fraction]()
        for strand in load_paths(model, word, load) or ():
            nodes = strand.nodes
            if terminal in (nodes[0], nodes[-1]):
                way = 1 if nodes[-1] == terminal else -1
                rail = rails.index(nodes[::way][0])
                for device in strand.devices[::way]:
                    shares[device] = shares.get(device, Fraction(0)) + strand.share
        found.append(CurrentPath(rail, shares))
    return found


def output_level(model: Model, word: int, load: Load) -> Fraction:
    """The load's voltage, from -1 to 1."""
    volts = [model.rails[path.rail][1] for path in paths(model, word, load)]
    if model.load_return:
        return (volts[0] - volts[1]) / model.link
    return 2 * (volts[0] - model.rails[-1][1]) / model.link - 1


@lru_cache(maxsize=4096)
def moves(model: Model, old: int, new: int, load: Load) -> tuple[CurrentTransfer, ...]:
    """Between two allowed states. A change of path at the same rail costs nothing."""
    found = []
    ends = zip(paths(model, old, load), paths(model, new, load), model.terminals, strict=True)
    for before, after, (_, sign) in ends:
        if before.rail == after.rail:
            continue
        rise = model.rails[after.rail][1] - model.rails[before.rail][1]
        leaving = [name for name in before.shares if name not in after.shares]
        # Left to itself, a current out of the leg falls to a lower rail.
        if rise * sign * load.value > 0:
            cases = [(name, TURN_ON) for name in model.names_in(new & ~old) if name in after.shares]
            cases += [(name, RECOVERY) for name in leaving if name not in model.names]
        else:
            cases = [(name, TURN_OFF) for name in model.names_in(old & ~new) if name in leaving]
        events = []
        for name, kind in cases:
            word, path = (old, after) if kind == TURN_ON else (new, before)
            if blocked := blocked_by(model, word, load, name):
                events.append(
                    SwitchingEvent(name, kind, path.shares[name], min(blocked, abs(rise)), blocked)
                )
        rails = abs(before.rail - after.rail)
        paths_taken = tuple(before.shares), tuple(after.shares)
        found.append(CurrentTransfer(*paths_taken, rails, tuple(events), (new, load)))
    return tuple(found)


def blocked_by(model: Model, word: int, load: Load, device: str) -> Fraction:
    """The voltage across the device, in steps of the DC link."""
    switch = next((s.name for s in model.switches if s.diode.name == device), device)
    return blocking(model, word, load)[switch].most


@lru_cache(maxsize=32)
def _shortest(circuit: Circuit) -> tuple[int, int]:
    words = circuit.allowed_words
    steps = [(a, b) for a in words for b in words if b < a and (a ^ b).bit_count() == 1]
    found = (move for step in steps for load in LOADS for move in moves(circuit.model, *step, load))
    return min((move.size for move in found), default=(1, 2))


def loop_of(circuit: Circuit, move: CurrentTransfer) -> str:
    """Which commutation loop it uses: "short" or "long"."""
    return "short" if move.size <= _shortest(circuit) else "long"
