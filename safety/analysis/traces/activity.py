"""Whether a leg's gates moved so that its timing can be judged, or as with a dead probe."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...circuit.model import Model
from ...core.units import FOREVER
from ...spec.limits import Limits
from .frames import LegFrame


class Activity:
    def __init__(self, model: Model, limits: Limits) -> None:
        self._model = model
        # After a shorter pause, the dead band may have swallowed the other switch's pulse.
        self._swallowed = 2 * min(limits.dead_time_max, 3 * limits.dead_time_min)
        self._moved = 0  # the mask of the switches that have had an edge
        self._alone: Counter[tuple[int, int]] = Counter()  # by switch and partner
        self.shortest_gap = FOREVER  # between two steps

    def add(self, view: LegFrame) -> None:
        if not len(view.rows):
            return
        self.shortest_gap = min(self.shortest_gap, int(view.gaps.min()))
        self._moved |= int(np.bitwise_or.reduce(view.changed))
        for partner, switch in self._model.hand_overs:
            if self._moved >> switch & 1 and not self._moved >> partner & 1:
                self._alone[switch, partner] += self._turn_ons_alone(view, switch)

    def _turn_ons_alone(self, view: LegFrame, switch: int) -> int:
        model, bit = self._model, 1 << switch
        steps = np.flatnonzero(view.changed & view.new & bit)
        times, old = view.times[steps], (view.new ^ view.changed)[steps]
        counts = times - view.previous_edge(switch, times) > self._swallowed
        if bit & model.mask("inner"):  # it comes first at each start from rest
            counts &= (old & model.mask("outer", "inner")) != 0
        if model.mask("clamp"):  # such a leg can hand over between other pairs
            fell = np.r_[view.step_before[1], view.changed & ~view.new][steps]
            counts &= (fell | bit) == bit
        return int(np.count_nonzero(counts))

    def dead_partners(self) -> Iterator[tuple[str, str]]:
        """Each switch that kept turning on though its partner never moved, with that partner."""
        for (switch, partner), count in self._alone.items():
            if count >= 2 and not self._moved >> partner & 1:
                yield self._model.names[switch], self._model.names[partner]
