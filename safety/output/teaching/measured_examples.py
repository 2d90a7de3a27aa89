"""For each rule on a measured quantity, a case that breaks only it, and the same case put right."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from msgspec import Struct

from ...analysis.dispatch import analyse
from ...analysis.firing.pulse_trains import Spans, sketch
from ...analysis.job import prepare_any
from ...core.edges import Array
from ...inputs.captures.arrays import ArrayCapture
from ...results.result import Finding, Result, Waveform
from ...rules.measured_rule import FiringExample, StressExample
from ...spec.spec import load_spec
from .firing_traces import Pulses, firing_capture, firing_pulses

_END_NS = 40_000_000
FIRING_SPEC: dict[str, Any] = {
    "topology": "b6c",
    "operating": {"frequency": "50 Hz"},
    "device": {"thyristor": {"i_gt": "150 mA", "i_gd": "6 mA"}},
}


class FiringCase(Struct, frozen=True):
    pulses: Pulses
    current: tuple[tuple[int, float], ...] = ()  # of V1: nanoseconds into a pulse, and amperes

    def capture(self) -> dict[str, Array]:
        currents = {"V1": self.current} if self.current else None
        return firing_capture(self.pulses, _END_NS, currents=currents)

    def result(self) -> Result:
        job = prepare_any(load_spec(FIRING_SPEC))
        return analyse(ArrayCapture(self.capture(), job.spec.input), job).result()

    def around(self, finding: Finding) -> Waveform | None:
        if finding.waveform is None:
            return None
        edges = {name: np.array(self.pulses[name]).T * 1000 for name in finding.waveform.levels}
        starts = edges[finding.switches[-1]][0]
        time = int(starts[np.abs(starts - finding.time_ps).argmin()])
        return sketch({name: Spans(*own) for name, own in edges.items()}, time, (0, _END_NS * 1000))


def _firing_case(example: FiringExample) -> FiringCase:
    late, degrees = example.late_deg

    def alpha(name: str, _: int) -> float:
        return example.alpha_deg + (degrees if name == late else 0)

    pulses = firing_pulses("b6c", alpha, example.width_ns, example.has_second_pulse)
    if example.current is None:
        return FiringCase(pulses)
    peak, rise_ns, tail = example.current
    rise = [(rise_ns * step // 20, peak * step / 20) for step in range(21)]
    return FiringCase(pulses, (*rise, (60_000, peak), (60_100, tail), (99_900, tail), (100_000, 0)))


def firing_cases(example: FiringExample) -> tuple[FiringCase, FiringCase]:
    """The bad case and the good one."""
    sound = FiringExample("", current=example.current and (0.6, 100, 0.6))
    return _firing_case(example), _firing_case(sound)


_DEVICE = {"v0": "1 V", "r": "10 mOhm", "e_sw": "5 mJ", "i_ref": "100 A", "v_ref": "400 V"}
_DEVICE |= {"k_i": "1", "k_v": "1", "g_i": "1", "r_th": "0.5 K/W", "rating": "650 V"}
_LEG = {
    "operating": {
        **{"dc_link": "800 V", "current_peak": "100 A", "frequency": "50 Hz", "phase": "40 deg"},
        **{"modulation": "0.9", "switching_frequency": "10 kHz", "capacitance": "2200 uF"},
        "heatsink_temperature": "80 degC",
    },
    "device": {"switch": _DEVICE | {"di_dt": "3000 A/us"}, "diode": _DEVICE},
    "loop": {"short": "28 nH", "long": "60 nH"},
}
_BRIDGE = {
    "operating": {"line_voltage": "400 V"},
    "device": {"thyristor": {"rating": "1400 V", "di_dt_cr": "150 A/us"}},
    "loop": {"series": "50 uH"},
    "snubber": {"resistance": "22 Ohm"},
}


def stress_result(example: StressExample, value: str) -> Result:
    spec = _with(_BRIDGE if example.topology == "b6c" else _LEG, example.key.split("."), value)
    return analyse(
        None, prepare_any(load_spec(spec, example.topology, example.limits)), "stress"
    ).result()


def _with(table: Mapping[str, Any], keys: list[str], value: str) -> dict[str, Any]:
    return {**table, keys[0]: _with(table[keys[0]], keys[1:], value) if keys[1:] else value}
