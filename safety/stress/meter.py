"""Summing a converter's currents over whole periods, as the gates stream past."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from ..check.job import Job
from ..check.ledger import Ledger
from ..trace import Array, Times
from .commutations import Commutations, events_of
from .currents import SampledCurrents, SineCurrents
from .devices import Device
from .link import Link
from .losses import conduction_sums
from .states import states_of
from .stretches import Cutter, Stretch
from .vectors import has_vectors, vector_seconds

Sums = dict[Hashable, Any]

# A trace often ends at its last edge, a little before its last period does.
NEARLY_WHOLE = 0.98


class Meter:
    def __init__(
        self,
        job: Job,
        devices: Mapping[str, Device],
        legs: Sequence[str],
        currents: SineCurrents | SampledCurrents,
        frequency: float | None,
        ledger: Ledger,
    ) -> None:
        self.plant = job.spec.plant
        self.states = states_of(job.circuit)
        self.devices = devices
        self.legs = legs
        self.currents = currents
        self.frequency = frequency
        self.ledger = ledger
        self.link = Link(self.states, legs)
        self.commutations = [Commutations(self.states, self.plant, ledger, leg) for leg in legs]
        self.exponents = {device.k_i for device in devices.values()}
        self.cutter = Cutter(frequency, currents, ledger.file)
        self.sums: Sums = {}  # over the window
        self.end = 0  # of the window
        self.last = 0  # the last time that was fed
        self._open: Sums = {}

    def feed(self, times: Times, states: Sequence[Array], places: Times) -> None:
        """`states` has a row for each leg. The first row repeats the last of the call before."""
        for stretch in self.cutter.cut(times, states, places):
            _add(self._open, self._sums_of(stretch))
            self.last = int(stretch.times[-1])
            if len(stretch.borders):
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

    def _sums_of(self, stretch: Stretch) -> Sums:
        states, seconds = self.states, stretch.seconds
        sums: Sums = {"neutral point": self.link.add(stretch)}
        total = sum(leg.mean for leg in stretch.legs)
        sums["return"] = (total * total * seconds).sum()
        if has_vectors(states, len(self.legs)):
            sums["vectors"] = vector_seconds(states, stretch)
        waves = [(wave[:-1] + wave[1:]) * (seconds / 2) for wave in stretch.wave or ()]
        for name, leg, commutations in zip(self.legs, stretch.legs, self.commutations, strict=True):
            sums["conduction", name] = conduction_sums(leg, seconds, states.cases)
            level = states.level.take(leg.cases)
            sums["voltage", name] = np.array([np.einsum("i,i", level, wave) for wave in waves])
            events = events_of(leg, states.cases)
            commutations.add(events, stretch)
            for exponent in self.exponents:
                powers = events.amperes**exponent
                sums[exponent, name] = np.bincount(events.codes, powers, states.cases**2 // 2)
        return sums


def _add(sums: Sums, more: Sums) -> None:
    for key, value in more.items():
        sums[key] = sums.get(key, 0) + value
