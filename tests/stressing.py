"""Specs and traces for the tests of `stress`."""

import copy

import numpy as np
from sine_pwm import sine_pwm

from gateproof.analysis.dispatch import analyse
from gateproof.analysis.job import prepare
from gateproof.inputs.captures.arrays import ArrayCapture
from gateproof.spec.spec import load_spec

SCALING = {"i_ref": "100 A", "v_ref": "400 V", "k_i": 1, "k_v": 1.4, "g_i": 1}
SPEC = {
    "operating": {
        "dc_link": "800 V",
        "current_peak": "100 A",
        "frequency": "50 Hz",
        "phase": "40 deg",
    },
    "device": {
        "switch": {"v0": "1 V", "r": "10 mOhm", "e_sw": "5 mJ", **SCALING},
        "diode": {"v0": "0.8 V", "r": "6 mOhm", "e_sw": "2 mJ", **SCALING},
    },
}


def spec_with(changes):
    """From {"device.switch.r": "1 mOhm"}. None removes a key."""
    spec = copy.deepcopy(SPEC)
    for path, value in changes.items():
        *tables, key = path.split(".")
        table = spec
        for name in tables:
            table = table.setdefault(name, {})
        table.pop(key) if value is None else table.update({key: value})
    return spec


def stress(arrays=None, topology="npc", changes=(), strict=False, **settings):
    job = prepare(load_spec(spec_with(dict(changes)), topology, settings), strict)
    return analyse(arrays and ArrayCapture(arrays, job.spec.input), job, "stress").result()


def pwm(scheme="npc", modulation=0.8, pulses=200, cycles=1, dead_band=1500):
    """Three legs at 50 Hz."""
    period = 20_000_000 // pulses
    return sine_pwm(scheme, round(pulses * cycles), pulses, period, modulation, dead_band)


def one_leg(arrays):
    return {name: values for name, values in arrays.items() if name[0] in "tA"}


def sampled(arrays, step_ns):
    times = np.union1d(arrays["time_ns"], np.arange(0, arrays["time_ns"][-1], step_ns))
    rows = arrays["time_ns"].searchsorted(times, "right") - 1
    return {name: values[rows] for name, values in arrays.items()} | {"time_ns": times}
