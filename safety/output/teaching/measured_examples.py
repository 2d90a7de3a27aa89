"""For each rule on a measured quantity, a case that breaks only it, and the same case put right."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from msgspec import Struct

from ...analysis.batch import judge_gates
from ...analysis.firing.pulse_trains import Spans, sketch
from ...analysis.job import prepare_any
from ...analysis.stress.stress_check import judge_stress
from ...core.edges import Array
from ...inputs.captures.arrays import ArrayCapture
from ...results.result import Finding, Result, Waveform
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
        return judge_gates(ArrayCapture(self.capture(), job.spec.input), job)

    def around(self, finding: Finding) -> Waveform | None:
        if finding.waveform is None:
            return None
        edges = {name: np.array(self.pulses[name]).T * 1000 for name in finding.waveform.levels}
        starts = edges[finding.switches[-1]][0]
        time = int(starts[np.abs(starts - finding.time_ps).argmin()])
        return sketch({name: Spans(*own) for name, own in edges.items()}, time, (0, _END_NS * 1000))


def _current(peak: float, rise_ns: int = 100, tail: float = 0) -> FiringCase:
    rise = [(rise_ns * step // 20, peak * step / 20) for step in range(21)]
    fall = [(60_000, peak), (60_100, tail or peak), (99_900, tail or peak), (100_000, 0.0)]
    return FiringCase(firing_pulses(), (*rise, *fall))


def firing_cases() -> dict[str, tuple[str, FiringCase, FiringCase]]:
    """By rule: what goes wrong, the bad case and the good one."""
    good, strong = FiringCase(firing_pulses()), _current(0.6)
    bad = {
        "trigger-too-short": ("The pulses last 8 µs.", firing_pulses(width_ns=8000)),
        "firing-order": (
            "V3 fires 8° late.",
            firing_pulses(alpha=lambda n, _: 30 + 8 * (n == "V3")),
        ),
        "missing-second-pulse": ("Each gate gets one pulse.", firing_pulses(has_second=False)),
        "reverse-trigger": ("The pulses come 10° too early.", firing_pulses(alpha=-10)),
    }
    return {rule: (story, FiringCase(pulses), good) for rule, (story, pulses) in bad.items()} | {
        "gate-current-low": ("V1's driver is dead.", _current(0.004), strong),
        "gate-current-slow": ("V1's gate current takes 4 µs to rise.", _current(0.6, 4000), strong),
        "gate-current-uncertain": ("V1's pulses sag.", _current(0.6, tail=0.08), strong),
    }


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


class StressCase(Struct, frozen=True):
    topology: str
    key: str  # with its tables
    bad: str
    good: str
    limits: Mapping[str, str] = {}

    def result(self, value: str) -> Result:
        spec = _with({**(_BRIDGE if self.topology == "b6c" else _LEG)}, self.key.split("."), value)
        return judge_stress(None, prepare_any(load_spec(spec, self.topology, self.limits)))


def _with(table: Mapping[str, Any], keys: list[str], value: str) -> dict[str, Any]:
    return {**table, keys[0]: _with(table[keys[0]], keys[1:], value) if keys[1:] else value}


STRESS_CASES = {
    "device-loss": StressCase(
        "npc", "operating.current_peak", "120 A", "100 A", {"loss_max": "60 W"}
    ),
    "junction-temperature": StressCase(
        "npc",
        "operating.heatsink_temperature",
        "100 degC",
        "80 degC",
        {"temperature_max": "125 degC"},
    ),
    "overshoot": StressCase("npc", "loop.long", "200 nH", "60 nH"),
    "capacitor-ripple": StressCase(
        "npc", "operating.capacitance", "1000 uF", "2200 uF", {"ripple_max": "30 V"}
    ),
    "neutral-point-drift": StressCase(
        "npc5", "operating.phase", "40 deg", "90 deg", {"drift_max": "1 V"}
    ),
    "blocking-margin": StressCase("b6c", "device.thyristor.rating", "800 V", "1400 V"),
    "series-inductance": StressCase("b6c", "loop.series", "2 uH", "50 uH"),
    "snubber-discharge": StressCase("b6c", "snubber.resistance", "5 Ohm", "22 Ohm"),
}
