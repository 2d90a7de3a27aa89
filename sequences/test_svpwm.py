"""Checks a modulator that is code. Run it with `pytest sequences/test_svpwm.py`."""

import ctypes
import math
import shutil
import subprocess
from pathlib import Path

import pytest

from gateproof.testing import assert_safe

PERIODS = 100  # of the PWM, in one turn of the reference
SPEC = {
    "topology": "npc",
    "limits": {"min_pulse": "2 us"},
    "input": {"clock": "100 MHz", "dead_band": "1.5 us"},
}


class Segment(ctypes.Structure):
    _fields_ = (("ticks", ctypes.c_int32), ("level", ctypes.c_int32 * 3))


def compiled(folder, *options):
    compiler = shutil.which("gcc") or pytest.skip("needs gcc")
    source, library = Path(__file__).with_name("svpwm.c"), folder / "svpwm.so"
    command = [compiler, "-shared", "-fPIC", *options, source, "-o", library, "-lm"]
    subprocess.run(command, check=True)
    return ctypes.CDLL(str(library)).svpwm


def one_turn(svpwm, index, direction, path):
    """Writes all periods as one step table, so that the steps between them are checked too."""
    lines = ["duration_ticks,A,B,C,angle_deg"]
    for period in range(PERIODS):
        angle, segments = direction * period % PERIODS * math.tau / PERIODS, (Segment * 7)()
        svpwm(ctypes.c_float(index), ctypes.c_float(angle), segments)
        for segment in segments:
            levels = ",".join("NOP"[level + 1] for level in segment.level)
            lines.append(f"{segment.ticks},{levels},{math.degrees(angle):.1f}")
    path.write_text("\n".join(lines) + "\n")
    return path


@pytest.fixture(scope="module")
def svpwm(tmp_path_factory):
    return compiled(tmp_path_factory.mktemp("build"))


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("index", [0.05, 0.3, 0.5, 0.58, 0.8, 1.0])
def test_the_modulator_is_safe(svpwm, index, direction, tmp_path):
    assert_safe(one_turn(svpwm, index, direction, tmp_path / "turn.csv"), SPEC)


def test_the_planted_fault_is_found(tmp_path):
    table = one_turn(compiled(tmp_path, "-DPLANTED_FAULT"), 0.8, 1, tmp_path / "turn.csv")
    with pytest.raises(AssertionError, match="direct step from N to P"):
        assert_safe(table, SPEC)
