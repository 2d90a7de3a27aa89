"""What keeps a capture of firing pulses from a pass, though it has no error."""

import numpy as np
import pytest
from analysis.firing.test_firing import DOUBLE, THYRISTOR, US, capture, check, scoped
from support import as_csv

SHORT = [(0, 15 * US)]  # long enough for some thyristors only, so a warning


def kinds(result):
    assert (result.verdict, result.errors) == ("inconclusive", 0)
    return {omission.kind for omission in result.omissions}


@pytest.mark.parametrize(("shape", "codes"), [(DOUBLE, [0, 0]), (SHORT, [0, 1])])
def test_strict_fails_on_a_warning(cli, write, shape, codes):
    path = write(as_csv(capture(shape=shape)))
    command = "check", path, "--topology", "b6c", "--set", "frequency=50Hz"
    assert [cli(*command, *strict)[0] for strict in ([], ["--strict"])] == codes


def test_a_signal_that_never_has_a_level():
    rows = capture(lines="")
    rows["V6"] = rows["V6"] * np.nan
    assert "uncertain-level" in {omission.kind for omission in check(rows).omissions}


def test_a_thyristor_that_never_fires():
    rows = capture("w1c", span=(0, 360), alpha=lambda name, _: 30 if name == "V1" else None)
    assert "not-exercised" in kinds(check(rows, "w1c"))


def test_firings_that_are_all_more_than_a_period_apart():
    rows = capture("w1c", alpha=lambda _, count: 30 if count in (0, 5) else None)
    assert "not-exercised" in kinds(check(rows, "w1c"))


def test_samples_too_coarse_for_the_spacing():
    rows = capture(shape=[(0, 120)], second=False, lines="")
    assert check(rows, resolution="1 us").verdict == "pass"
    assert "uncertain-time" in kinds(check(rows, resolution="1 ms"))


def test_a_gate_current_with_a_gap():
    rows = scoped()
    rows |= {f"V{k}": 1 * (rows[f"IG{k} [mA]"] > 300) for k in (1, 2)}
    assert check(rows, "w1c", THYRISTOR).verdict == "pass"
    rows["IG1 [mA]"][rows["time_ns"] == 12_000_000] = np.nan
    assert "uncertain-level" in kinds(check(rows, "w1c", THYRISTOR))
