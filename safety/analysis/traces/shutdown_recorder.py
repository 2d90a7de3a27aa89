"""Recording how a leg goes off after its first few faults, for the HTML report."""

import numpy as np

from ...inputs.mapping.wiring import FaultLine, Leg
from ...results.result import Shutdown
from ...spec.limits import Limits
from .evidence import WaveformBuilder, raw_levels, shown_lines
from .frames import Frame

MOST_SHUTDOWNS = 3
_MOST_ROWS = 400


class ShutdownRecorder:
    def __init__(self, leg: Leg, limits: Limits) -> None:
        self._leg = leg
        self._limits = limits
        self._shown = shown_lines(leg)
        self._records: list[tuple[FaultLine, int, WaveformBuilder]] = []
        self._known_until: dict[int, int] = {}
        self.count = 0

    def _length(self, watch: FaultLine) -> int:
        return self._limits.short_circuit_time if watch.faulted else self._limits.trip_time

    def advance(self, frame: Frame) -> None:
        openings: list[tuple[int, int]] = []
        for index, watch in enumerate(self._leg.fault_lines):
            active = frame.level[watch.line]
            rows = np.flatnonzero(active[1:] > active[:-1]) + 1
            self.count += len(rows)
            openings += [(int(frame.times[row]), index) for row in rows[:MOST_SHUTDOWNS]]
        for time, index in sorted(openings)[: MOST_SHUTDOWNS - len(self._records)]:
            sketch = WaveformBuilder(list(self._shown), len(self._leg.gates))
            self._records.append((self._leg.fault_lines[index], time, sketch))
        for index, (watch, time, sketch) in enumerate(self._records):
            length = self._length(watch)
            if len(sketch.times) < _MOST_ROWS and frame.times[0] < time + 2 * length:
                span = time - length // 4, time + 2 * length
                self._known_until[index] = self._extend(sketch, frame, *span)

    def _extend(self, sketch: WaveformBuilder, frame: Frame, start: int, end: int) -> int:
        first, last = np.maximum(frame.row_at(np.array([start, end])), 0).tolist()
        levels = raw_levels(frame, list(self._shown.values()), slice(first, last + 1))
        is_new = np.r_[not sketch.times, (np.diff(levels) != 0).any(0)]
        rows = np.flatnonzero(is_new)[: _MOST_ROWS - len(sketch.times)]
        sketch.times += frame.times[first + rows].tolist()
        sketch.rows += levels[:, rows].T.tolist()
        is_full = len(sketch.times) == _MOST_ROWS
        return sketch.times[-1] if is_full else min(int(frame.times[-1]), end)

    def shutdowns(self) -> list[Shutdown]:
        return [
            Shutdown(self._leg.name, w.label, w.faulted, time, s.waveform(), self._known_until[i])
            for i, (w, time, s) in enumerate(self._records)
        ]
