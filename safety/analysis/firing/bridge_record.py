"""One bridge's triggers against the mains, and which of them are firings."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np
from msgspec import Struct

from ...circuit.bridge import Bridge
from ...core.edges import Array, Flags, Indices, Times
from ...results.collector import Collector
from ...results.result import Waveform
from .mains import Phase
from .pulse_trains import Triggers, sketch

_TOGETHER = 15  # degrees, within which a pulse accompanies the next thyristor's


class Firings(Struct, frozen=True):
    """Of all thyristors, in order of time."""

    who: Indices
    trigger: Indices
    times: Times
    places: Times
    degrees: Array


class BridgeRecord(Struct, frozen=True, dict=True):
    leg: str
    bridge: Bridge
    triggers: list[Triggers]  # in the order of firing
    phase: Phase
    has_mains: bool  # or else the phase runs at the stated frequency, from an unknown start
    extent: tuple[int, int]
    resolution: int
    limits: Mapping[str, float]
    collector: Collector

    @cached_property
    def angles(self) -> list[tuple[Array, Array]]:
        """Where each thyristor's triggers start and end."""
        return [(self.phase.at(t.spans.starts), self.phase.at(t.spans.ends)) for t in self.triggers]

    @property
    def blur(self) -> float:
        """The resolution, in degrees."""
        return self.resolution * 1e-12 * self.phase.hertz * 360

    @property
    def tolerance(self) -> float:
        return self.limits["spacing_tolerance"] + self.blur

    @cached_property
    def firings(self) -> Firings:
        parts = []
        for who, own in enumerate(self.triggers):
            chosen = self._first_pulses(who)
            columns = own.spans.starts, own.places, self.angles[who][0]
            parts.append([np.full(len(chosen), who), chosen, *(c[chosen] for c in columns)])
        found = [np.concatenate(column) for column in zip(*parts, strict=True)]
        order = np.argsort(found[2], kind="stable")
        return Firings(*(column[order] for column in found))

    def _first_pulses(self, who: int) -> Indices:
        """The triggers that are neither second pulses, nor repeats while it still conducts."""
        starts, can_be = self.angles[who][0], self.triggers[who].has_start.copy()
        if self.bridge.needs_second_pulse:
            following = self.angles[(who + 1) % len(self.angles)][0]
            near = (following.searchsorted(starts + side) for side in (-_TOGETHER, _TOGETHER))
            can_be &= np.equal(*near)
        chosen, free_from = [], -np.inf
        for index in np.flatnonzero(can_be).tolist():
            if starts[index] > free_from:
                chosen.append(index)
                free_from = starts[index] + self.bridge.thyristors[who].span + self.tolerance
        return np.array(chosen, np.intp)

    @cached_property
    def gaps(self) -> Array:
        """From each firing to the next."""
        return np.diff(self.firings.degrees)

    @cached_property
    def is_running(self) -> Flags:
        """A gap of more than a period is a pause, after which any thyristor may begin."""
        return self.gaps < 360 + self.bridge.spacing / 2

    @cached_property
    def is_in_turn(self) -> Flags:
        flags: Flags = self.is_running & (np.diff(self.firings.who) % len(self.triggers) == 1)
        return flags

    def sketch(self, time: int, *who: int, has_pulses: bool = False) -> Callable[[], Waveform]:
        """Without `has_pulses`, a train is drawn as one long pulse."""
        chosen = {self.bridge.names[i]: self.triggers[i] for i in sorted(who)}
        spans = {name: own.pulses if has_pulses else own.spans for name, own in chosen.items()}
        return lambda: sketch(spans, int(time), self.extent)
