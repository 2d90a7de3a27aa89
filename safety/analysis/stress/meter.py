"""Summing a converter's currents over whole periods, as the gates stream past."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from ...core.edges import Array, Times
from ...results.collector import Collector
from ...results.measures import VectorClass
from ..job import Job
from .commutations import Commutations, events_of
from .dc_link import DcLink
from .intervals import IntervalCutter, Intervals
from .load_current import SampledCurrents, SineCurrents
from .loss_model import LossModel, conduction_sums
from .state_table import StateTable, states_of

Sums = dict[Hashable, Any]

# A trace often ends at its last edge, a little before its last period does.
NEARLY_WHOLE = 0.98


class Meter:
    def __init__(
        self,
        job: Job,
        devices: Mapping[str, LossModel],
        legs: Sequence[str],
        currents: SineCurrents | SampledCurrents,
        frequency: float | None,
        collector: Collector,
    ) -> None:
        self.power_stage = job.spec.power_stage
        self.states = states_of(job.circuit)
        self.devices = devices
        self.legs = legs
        self.currents = currents
        self.frequency = frequency
        self.collector = collector
        self.link = DcLink(self.states, legs)
        self.commutations = [
            Commutations(self.states, self.power_stage, collector, leg) for leg in legs
        ]
        self.exponents = {device.k_i for device in devices.values()}
        self.cutter = IntervalCutter(frequency, currents, collector.facts.input)
        self.sums: Sums = {}  # over the window
        self.end = 0  # of the window
        self.last = 0  # the last time that was fed
        self._open: Sums = {}

    def feed(self, times: Times, states: Sequence[Array], places: Times) -> None:
        """`states` has a row for each leg. The first row repeats the last of the call before."""
        for intervals in self.cutter.cut(times, states, places):
            _add(self._open, self._sums_of(intervals))
            self.last = int(intervals.times[-1])
            if len(intervals.borders):
                self._close()

    def finish(self) -> None:
        period, start = self.cutter.period, self.cutter.start or 0
        rest = self.last - (self.end if self.sums else start)
        is_nearly_whole = period is not None and rest >= NEARLY_WHOLE * period
        if is_nearly_whole:
            self.link.close_early(self.last)
        if is_nearly_whole or not self.sums:
            self._close()

    def _close(self) -> None:
        _add(self.sums, self._open)
        self._open, self.end = {}, self.last

    def _sums_of(self, intervals: Intervals) -> Sums:
        states, seconds = self.states, intervals.seconds
        sums: Sums = {"neutral point": self.link.add(intervals)}
        total = sum(leg.mean for leg in intervals.legs)
        sums["return"] = (total * total * seconds).sum()
        if has_vectors(states, len(self.legs)):
            sums["vectors"] = vector_seconds(states, intervals)
        waves = [(wave[:-1] + wave[1:]) * (seconds / 2) for wave in intervals.wave or ()]
        for name, leg, commutations in zip(
            self.legs, intervals.legs, self.commutations, strict=True
        ):
            sums["conduction", name] = conduction_sums(leg, seconds, states.cases)
            level = states.level.take(leg.cases)
            sums["voltage", name] = np.array([np.einsum("i,i", level, wave) for wave in waves])
            events = events_of(leg, states.cases)
            commutations.add(events, intervals)
            for exponent in self.exponents:
                powers = events.amperes**exponent
                sums[exponent, name] = np.bincount(events.codes, powers, states.cases**2 // 2)
        return sums


def _add(sums: Sums, more: Sums) -> None:
    for key, value in more.items():
        sums[key] = sums.get(key, 0) + value


_VECTORS = ["".join(letters) for letters in product("NOP", repeat=3)]
_CLASSES = ("zero", "small", "medium", "large")


def has_vectors(states: StateTable, legs: int) -> bool:
    return legs == 3 and set(states.level[:-2].tolist()) == {-1, 0, 1}


def vector_seconds(states: StateTable, intervals: Intervals) -> Array:
    digits = (states.level + 1).astype(np.intp)
    digits[-2:] = len(_VECTORS)  # a leg in no known state takes the sum past every vector
    a, b, c = (digits.take(leg.cases) for leg in intervals.legs)
    return np.bincount(9 * a + 3 * b + c, intervals.seconds, len(_VECTORS))[: len(_VECTORS)]


def _class_of(vector: str) -> str:
    levels = set(vector)
    if len(levels) == 2:
        return "small" if "O" in levels else "large"
    return "zero" if len(levels) == 1 else "medium"


def vector_classes(shares: Array) -> dict[str, VectorClass]:
    used = {vector: float(share) for vector, share in zip(_VECTORS, shares, strict=True) if share}
    groups = {name: [v for v in reversed(used) if _class_of(v) == name] for name in _CLASSES}
    return {
        name: VectorClass(share=sum((used[v] for v in vectors), 0.0), vectors=vectors)
        for name, vectors in groups.items()
    }
