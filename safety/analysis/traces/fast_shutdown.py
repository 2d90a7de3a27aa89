"""The fast engine's shutdown rules: all open episodes of a fault line at once, as arrays."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np
from msgspec import Struct

from ...circuit.model import Model
from ...core.edges import Array, Flags, Indices, Times
from ...core.units import FOREVER
from ...inputs.mapping.wiring import FaultLine, Leg
from ...rules.rule import Grade
from ...rules.shutdown import deadlines as rules
from ...spec.limits import Limits
from .engine import Violations
from .frames import Frame, LegFrame


class _Deadlines(Struct, frozen=True):
    rule: str
    times: Times
    episodes: Indices
    must_be_off: Array | int
    missed: Flags | bool = False  # whatever the gates


class FastShutdown:
    def __init__(self, model: Model, limits: Limits, leg: Leg, exercised: Counter[str]) -> None:
        self._lines = [_LineEpisodes(model, limits, leg, watch) for watch in leg.fault_lines]
        self._exercised = exercised

    def judge(self, view: LegFrame) -> Iterator[Violations]:
        judged: dict[str, list[Times]] = defaultdict(list)
        broken: dict[str, list[Times]] = defaultdict(list)
        for watch, line in enumerate(self._lines):
            for rule, times, t0, late, missed in line.judge(view):
                judged[rule].append(times)
                broken[rule].append(np.c_[times, t0, np.full(len(times), watch), late][missed])
        for rule, parts in broken.items():
            self._exercised[rule] += len(np.unique(np.concatenate(judged[rule])))
            rows = np.concatenate(parts)
            # Of several episodes with a finding at one time, the latest speaks for all.
            rows = rows[np.lexsort((rows[:, 2], -rows[:, 1], rows[:, 0]))]
            times, first = np.unique(rows[:, 0], return_index=True)
            yield Violations(
                rule, times, np.full(len(times), Grade.FIRM, np.uint8), rows[first, 1:]
            )

    def undecided(self) -> set[str]:
        return {rule for line in self._lines for rule in line.undecided}


class _LineEpisodes:
    """The episodes that one line opens for one leg. Later ones never end before earlier ones."""

    def __init__(self, model: Model, limits: Limits, leg: Leg, watch: FaultLine) -> None:
        self._model = model
        self._limits = limits
        self._lines = leg.lines
        self._watch = watch
        self._leg_mask = model.mask("outer", "inner")
        # For each inner switch that may have to react, the switches that go before it.
        reacting = [] if watch.switch is None else model.reacting(watch.switch)
        self._ahead = {inner: model.mask("outer") | model.ahead_of(inner) for inner in reacting}
        # All but t0 and due are the first time from t0 on that this was so, or FOREVER.
        fields = ["t0", "cleared", "reported"]
        fields += [f"{field} {inner}" for inner in reacting for field in ("due", "ahead on")]
        self._open = np.empty(0, [(field, np.int64) for field in fields])
        self._falls = np.empty((0, 2), np.int64)  # time, and the inner switches that must follow
        self._off_since = 0
        self.undecided: set[str] = set()

    def judge(self, view: LegFrame) -> Iterator[tuple[str, Times, Times, Times, Flags]]:
        frame = view.frame
        active = frame.level[self._watch.line] != 0
        openings = np.flatnonzero(active[1:] > active[:-1]) + 1
        if not len(self._open):
            if not len(openings):
                return
            self._off_since = int(frame.times[0])
        episodes = np.concatenate([self._open, self._begin(view, openings)])
        self._note_first_times(view, episodes)
        ends = self._ends(view, active, episodes)

        now = int(frame.times[-1])
        self.undecided = set()
        for deadlines in self._deadlines(view, episodes):
            rule, times, which = deadlines.rule, deadlines.times, deadlines.episodes
            rows = frame.row_at(times)
            late = view.word[rows].astype(np.int64) & deadlines.must_be_off
            unmet = (late != 0) | deadlines.missed
            inside = (times > frame.times[0]) & (times < ends[which])
            if (inside & (times > now) & unmet).any():
                self.undecided.add(rule)
            due = inside & (times <= now)
            if view.known is not None:
                due &= view.known[rows]
            yield rule, times[due], episodes["t0"][which[due]], late[due], unmet[due]
        self._keep(episodes[ends == FOREVER], now)

    def _begin(self, view: LegFrame, rows: Indices) -> Array:
        episodes = np.full(len(rows), FOREVER, self._open.dtype)
        t0 = episodes["t0"] = view.frame.times[rows]
        for inner, ahead in self._ahead.items():
            was_on = (view.word[rows - 1] & ahead) != 0
            episodes[f"ahead on {inner}"][was_on] = t0[was_on]
            free = t0
            for outer in (leader for leader, led in self._model.leaders if led == inner):
                free = np.maximum(free, view.previous_edge(outer, t0) + self._limits.turn_off_delay)
            episodes[f"due {inner}"] = free + self._limits.desat_reaction
        if "clear" not in self._lines:
            episodes["cleared"] = t0
        return episodes

    def _note_first_times(self, view: LegFrame, episodes: Array) -> None:
        conditions = {f"ahead on {inner}": view.word & mask for inner, mask in self._ahead.items()}
        for field, role in (("cleared", "clear"), ("reported", "error")):
            if role in self._lines:
                conditions[field] = view.frame.level[self._lines[role]]
        for field, holds in conditions.items():
            first = _first_time(view.frame, holds != 0, episodes["t0"])
            episodes[field] = np.minimum(episodes[field], first)

    def _ends(self, view: LegFrame, active: Flags, episodes: Array) -> Times:
        """The time at which each episode ends, or FOREVER if it is still open."""
        times, idle_time = view.frame.times, self._limits.idle_time
        on = (view.word & self._leg_mask) != 0
        was_on = np.r_[True, on[:-1]]
        went_off = np.where(was_on & ~on, times, self._off_since)
        went_off[0] = self._off_since
        off_since = np.maximum.accumulate(went_off)
        self._off_since = int(off_since[-1])
        # The part of each row in which an episode could end. If the leg turns on, only its start.
        first = np.maximum(times, off_since + idle_time)
        last = np.where(on, times, np.r_[times[1:] - 1, times[-1]])
        quiet = ~active & ~(on & was_on) & (first <= last)
        earliest = np.maximum(episodes["t0"] + idle_time, episodes["cleared"])
        span = np.searchsorted(last[quiet], earliest)
        ends: Times = np.maximum(np.r_[first[quiet], FOREVER][span], earliest)
        return ends

    def _deadlines(self, view: LegFrame, episodes: Array) -> Iterator[_Deadlines]:
        limits, t0, every = self._limits, episodes["t0"], np.arange(len(episodes))
        grace = limits.desat_reaction if self._watch.faulted else limits.trip_time
        rises = view.times[(view.changed & view.new & self._leg_mask) != 0]
        latest = np.searchsorted(t0, rises - grace, side="left") - 1
        yield _Deadlines(rules.FAULT_LATCH.name, rises[latest >= 0], latest[latest >= 0], 0, True)
        yield _Deadlines(rules.FAULT_LATCH.name, t0 + grace, every, 0)
        if not self._watch.faulted:
            yield _Deadlines(rules.FAULT_STOP.name, t0 + limits.trip_time, every, self._leg_mask)
            return

        reaction = rules.DESAT_REACTION.name
        yield _Deadlines(reaction, t0 + limits.desat_reaction, every, self._model.mask("outer"))
        for inner in self._ahead:
            alone = np.flatnonzero(episodes[f"ahead on {inner}"] > episodes[f"due {inner}"])
            yield _Deadlines(reaction, episodes[f"due {inner}"][alone], alone, 1 << inner)

        self._add_falls(view)
        latest = np.searchsorted(t0, self._falls[:, 0], side="right") - 1
        falls = self._falls[latest >= 0]
        due = falls[:, 0] + limits.shutdown_delay_max
        yield _Deadlines(rules.DESAT_SEQUENCE.name, due, latest[latest >= 0], falls[:, 1])

        due = t0 + limits.short_circuit_time
        yield _Deadlines(rules.DESAT_TIMEOUT.name, due, every, self._leg_mask)
        if "error" in self._lines:
            yield _Deadlines(rules.FAULT_REPORT.name, due, every, 0, episodes["reported"] > due)

    def _add_falls(self, view: LegFrame) -> None:
        fell = (view.changed & ~view.new).astype(np.int64)
        followers = np.zeros_like(fell)
        for outer, inner in self._model.leaders:
            followers |= (fell >> outer & 1) << inner
        self._falls = np.r_[self._falls, np.c_[view.times, followers][followers != 0]]

    def _keep(self, still_open: Array, now: int) -> None:
        """Once their deadlines are past, only the latest of several episodes still matters."""
        limits = self._limits
        horizon = limits.desat_reaction + limits.turn_off_delay + limits.shutdown_delay_max
        horizon += max(limits.short_circuit_time, limits.trip_time)
        past = int(np.searchsorted(still_open["t0"], now - horizon))
        self._open = still_open[max(past - 1, 0) :]
        self._falls = self._falls[self._falls[:, 0] + limits.shutdown_delay_max > now]


def _first_time(frame: Frame, holds: Flags, since: Times) -> Times:
    """The first time from each of `since` on at which the flag holds, or FOREVER."""
    rows = np.flatnonzero(holds)
    first = np.r_[frame.times[rows], FOREVER][np.searchsorted(rows, frame.row_at(since))]
    times: Times = np.maximum(first, since)
    return times
