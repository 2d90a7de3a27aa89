"""Whether a leg's gates moved so that its timing can be judged, or as with a dead probe."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...circuit.model import Model
from ...core.units import FOREVER, NEVER
from ...spec.limits import Limits
from .frames import LegFrame

_LOST_PARTNER = 10  # turn-ons in a row, of a switch that had always handed over


class Activity:
    def __init__(self, model: Model, limits: Limits) -> None:
        self._model = model
        # After a shorter pause, the dead band may have swallowed the other switch's pulse.
        self._swallowed = 2 * min(limits.dead_time_max, 3 * limits.dead_time_min)
        self._last_edges = [NEVER] * len(model.names)
        # By partner and switch: turn-ons since the partner's last edge, and all with no hand-over.
        self._alone: Counter[tuple[int, int]] = Counter()
        self._unpaired: Counter[tuple[int, int]] = Counter()
        self._blind: Counter[int] = Counter()  # turn-ons before every gate had a level
        self._is_blind = True
        self.shortest_gap = FOREVER  # between two steps

    def add(self, view: LegFrame) -> None:
        if self._is_blind:
            self._count_blind(view)
        if not len(view.rows):
            return
        self.shortest_gap = min(self.shortest_gap, int(view.gaps.min()))
        self._last_edges, rose = view.last_edges(), view.changed & view.new
        for pair, steps in zip(self._model.hand_overs, view.hand_overs, strict=True):
            partner, switch = pair
            self._unpaired[pair] += int(np.count_nonzero(rose & 1 << switch)) - len(steps)
            if self._last_edges[partner] > view.edge_before[partner]:
                self._alone[pair] = 0
            self._alone[pair] += self._turn_ons_alone(view, switch, self._last_edges[partner])

    def _count_blind(self, view: LegFrame) -> None:
        if view.known is None:
            self._is_blind = False
            return
        self._is_blind = not view.known.any()
        steps = len(view.rows) if self._is_blind else view.rows.searchsorted(view.known.argmax())
        rose = (view.changed & view.new)[:steps]
        for switch in range(len(self._model.names)):
            self._blind[switch] += int(np.count_nonzero(rose & 1 << switch))

    def _turn_ons_alone(self, view: LegFrame, switch: int, since: int) -> int:
        model, bit = self._model, 1 << switch
        first = int(view.times.searchsorted(since, side="right"))
        steps = first + np.flatnonzero(view.changed[first:] & view.new[first:] & bit)
        if not len(steps):
            return 0
        times, old = view.times[steps], view.new[steps] ^ view.changed[steps]
        counts = times - view.previous_edge(switch, times) > self._swallowed
        if bit & model.mask("inner"):  # it comes first at each start from rest
            counts &= (old & model.mask("outer", "inner")) != 0
        if model.mask("clamp"):  # such a leg can hand over between other pairs
            fell = np.r_[view.step_before[1], view.changed & ~view.new][steps]
            counts &= (fell | bit) == bit
        return int(np.count_nonzero(counts))

    def blind_switches(self) -> list[str]:
        """Those that kept turning on while another gate had no level yet."""
        return [self._model.names[switch] for switch, count in self._blind.items() if count >= 2]

    def dead_partners(self) -> Iterator[tuple[str, str, int]]:
        """Each switch that kept turning on alone, its partner, and the last edge of that."""
        for (partner, switch), count in self._alone.items():
            since = self._last_edges[partner]
            is_lost = count >= _LOST_PARTNER and self._unpaired[partner, switch] <= count + 2
            if count >= 2 if since == NEVER else is_lost:
                yield self._model.names[switch], self._model.names[partner], since
