"""The rule on the cycle-by-cycle current limit, for the fast engine."""

import numpy as np

from ...circuit.model import Model
from ...core.units import NEVER
from ...rules.shutdown.current_limit import LIMIT_REACTION
from .engine import Violations, firm
from .frames import LegFrame


class FastLimit:
    def __init__(self, model: Model, reaction: int, line: int) -> None:
        self._outer, self._reaction, self._line = model.mask("outer"), reaction, line
        self._began, self._was_on = NEVER, 0  # at the line's last rise
        self.exercised = self.releases = 0
        self.is_undecided = False

    def judge(self, view: LegFrame) -> Violations:
        frame, word = view.frame, view.word.astype(np.int64)
        is_active = frame.level[self._line].astype(bool)
        rises = np.flatnonzero(is_active[1:] > is_active[:-1]) + 1
        self.releases += int(np.count_nonzero(is_active[1:] < is_active[:-1]))
        began = np.r_[self._began, frame.times[rises]]
        was_on = np.r_[self._was_on, (word[rises] | word[rises - 1]) & self._outer]
        self._began, self._was_on = int(began[-1]), int(was_on[-1])

        due = began + self._reaction
        self.is_undecided = bool(
            is_active[-1] and due[-1] > frame.times[-1] and word[-1] & was_on[-1]
        )
        due = due[(frame.times[0] < due) & (due <= frame.times[-1])]
        times = np.union1d(due, view.times[view.changed & view.new & self._outer != 0])
        rows = frame.row_at(times)
        pulse = rises.searchsorted(rows, "right")
        elapsed = times - began[pulse]
        is_watched = is_active[rows] & (True if view.known is None else view.known[rows])
        is_due = is_watched & (elapsed == self._reaction)
        is_later = is_watched & (elapsed > self._reaction) & (frame.times[rows] == times)
        late = word[rows] & was_on[pulse] & np.where(is_due, -1, view.edges[rows] * is_later)
        self.exercised += int(np.count_nonzero((is_due & (was_on[pulse] != 0)) | (late != 0)))
        found = firm(LIMIT_REACTION.name, times)
        episodes = np.c_[began[pulse], np.zeros_like(late), late]
        return Violations(found.rule, times, found.grades, episodes).only(late != 0)
