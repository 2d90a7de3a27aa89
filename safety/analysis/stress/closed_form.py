"""The closed forms of Semikron Danfoss's AN-11001, for sine PWM on a three-level leg.

Each row of its tables is a sum of three integrals: over the time at P or N with the current
flowing with the voltage, over that with it against, and over the time at O. The model says which
of them a device takes.
"""

import math
from collections.abc import Mapping

from ...circuit.commutation import LOADS, moves, paths
from ...circuit.model import Model
from .loss_model import LossModel


def closed_forms(
    model: Model,
    devices: Mapping[str, LossModel],
    m: float,
    degrees: float,
    peak: float,
    hertz: float,
) -> dict[str, tuple[float, float]]:
    """Conduction and switching loss. `hertz` is the switching frequency."""
    levels = [word for _, word in model.schemes[0][1]]
    if len(model.schemes) > 1 or len(levels) != 3 or len(model.rails) != 3:
        return {}
    phi = abs(math.remainder(math.radians(degrees), math.tau))
    c, s, pi = math.cos(phi), math.sin(phi), math.pi
    integrals = [  # the factors of V0 and of r·I
        (3 * m * ((pi - phi) * c + s), 2 * m * (1 + c) ** 2),
        (12 + 3 * m * ((2 * phi - pi) * c - 2 * s), 3 * pi - 4 * m * (1 + c * c)),
        (3 * m * (s - phi * c), 2 * m * (1 - c) ** 2),
    ]
    conduction, switching = dict.fromkeys(devices, 0.0), dict.fromkeys(devices, 0.0)
    for load in LOADS:
        words = levels[:: load.value]
        for word, (with_v0, with_r) in zip(words, integrals, strict=True):
            for name, share in paths(model, word, load)[0].shares.items():
                device, amperes = devices[name], peak * share
                volts = device.v0 * with_v0 + device.r * amperes * with_r
                conduction[name] += amperes * volts / (12 * pi)
        for active, part in ((words[0], 1 + c), (words[2], 1 - c)):
            for step in ((active, words[1]), (words[1], active)):
                for event in (event for move in moves(model, *step, load) for event in move.events):
                    device = devices[event.device]
                    joules = device.joules(event) * peak**device.k_i * device.g_i
                    switching[event.device] += hertz * joules * part / math.tau
    return {name: (conduction[name], switching[name]) for name in devices}
