"""Made-up captures of a thyristor circuit, for examples. Times are nanoseconds."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ...circuit.bridge import read_bridge
from ...core.edges import Array
from ...spec.spec import load_model_table

Pulses = dict[str, list[tuple[int, int]]]

_HERTZ = 50
_PERIODS = 3
_SAMPLE_NS = 250_000


def firing_pulses(
    topology: str = "b6c",
    alpha: float | Callable[[str, int], float] = 30,
    width_ns: int = 100_000,
    has_second: bool = True,
) -> Pulses:
    """`alpha` may depend on the thyristor, and on how many firings came before."""
    bridge = read_bridge(load_model_table(topology))
    pulses: Pulses = {name: [] for name in bridge.names}
    count = len(pulses)
    for index in range(-count, _PERIODS * count):
        turn, who = divmod(index, count)
        thyristor = bridge.thyristors[who]
        delay = alpha(thyristor.name, index) if callable(alpha) else alpha
        start = round((turn + (thyristor.natural + delay) / 360) * 1e9 / _HERTZ)
        for target in (who, who - 1) if has_second and bridge.needs_second_pulse else (who,):
            pulses[bridge.names[target]].append((start, start + width_ns))
    return {name: sorted(own) for name, own in pulses.items()}


def firing_capture(
    pulses: Pulses,
    end_ns: int = 60_000_000,
    lines: Sequence[str] = ("L1", "L2", "L3"),
    currents: Mapping[str, Sequence[tuple[int, float]]] | None = None,
) -> dict[str, Array]:
    """`currents` has the corners of a gate's current in each of its pulses, from their start."""
    corners = {
        name: np.array([(start + t, i) for start, _ in pulses[name] for t, i in shape]).T
        for name, shape in (currents or {}).items()
    }
    stamps = [np.array(own, np.int64).ravel() for own in pulses.values()]
    stamps += [times.astype(np.int64) for times, _ in corners.values()]
    stamps += [np.arange(0, end_ns, _SAMPLE_NS if lines else end_ns), np.array([end_ns])]
    times = np.unique(np.concatenate(stamps).clip(0, end_ns))
    capture = {"time_ns": times}
    for name, own in pulses.items():
        starts, ends = np.sort(np.array(own, np.int64).reshape(-1, 2), axis=0).T
        is_on = starts.searchsorted(times, "right") > ends.searchsorted(times, "right")
        capture[name] = is_on.astype(np.uint8)
    for index, line in enumerate(lines):
        capture[line] = (325 * np.sin(2 * np.pi * (_HERTZ * times / 1e9 - index / 3))).round(1) + 0
    for name, (when, amperes) in corners.items():
        capture[f"ig_{name} (A)"] = np.interp(times, when, amperes).round(4)
    return capture
