"""What both engines offer: for one leg, frame by frame, the times at which rules are broken."""

from abc import ABC, abstractmethod
from collections import Counter

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from ...circuit.derive import Circuit
from ...core.edges import Flags, Levels, Times
from ...inputs.mapping.wiring import Leg
from ...rules.rule import Grade
from ...spec.limits import Limits
from .frames import LegFrame


class Violations(Struct, frozen=True):
    """The findings of one rule in one frame, in order, at most one for each time."""

    rule: str
    times: Times
    grades: Levels
    # For a shutdown rule, a row each: t0, the index of the watch, and the mask of late switches.
    episodes: Times | None = None
    # While gates have no level: a word that the leg may be in, its edges, and those gates.
    assumed: tuple[int, int, int] | None = None

    def only(self, kept: Flags) -> "Violations":
        episodes = None if self.episodes is None else self.episodes[kept]
        return replace(self, times=self.times[kept], grades=self.grades[kept], episodes=episodes)


class Engine(ABC):
    def __init__(self, circuit: Circuit, limits: Limits, resolution: int, leg: Leg) -> None:
        self.circuit = circuit
        self.limits = limits
        self.resolution = resolution
        self.leg = leg
        self.exercised: Counter[str] = Counter()
        self.gave_up = False

    @abstractmethod
    def judge(self, view: LegFrame) -> list[Violations]: ...

    @abstractmethod
    def undecided(self) -> set[str]:
        """After the last frame: the rules with a deadline that is still ahead, and not yet met."""


def firm(rule: str, times: Times) -> Violations:
    return Violations(rule, times, np.full(len(times), Grade.FIRM, np.uint8))
