"""Runs the example's own tests, and shows that its modulator is a real one."""

import cmath
import csv
import math

import pytest
from test_svpwm import (  # noqa: F401
    PERIODS,
    SPEC,
    compiled,
    one_turn,
    svpwm,
    test_the_modulator_is_safe,
    test_the_planted_fault_is_found,
)

import gateproof


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    modulator = compiled(folder := tmp_path_factory.mktemp("faulty"), "-DPLANTED_FAULT")
    return one_turn(modulator, 0.8, 1, folder / "turn.csv")


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_the_fault_shows_only_at_the_boundaries_of_its_sector(faulty):
    rows = rows_of(faulty)
    findings = gateproof.check(faulty, SPEC).findings
    assert {(f.leg, rows[f.line - 2]["angle_deg"]) for f in findings} == {
        ("B", "32.4"),
        ("A", "90.0"),
    }


def test_even_with_the_fault_each_period_gives_the_reference_voltage(faulty):
    sums = {}
    for row in rows_of(faulty):
        vector = sum(
            ("NOP".index(row[leg]) - 1) * cmath.rect(1, i * math.tau / 3)
            for i, leg in enumerate("ABC")
        )
        angle = math.radians(float(row["angle_deg"]))
        sums[angle] = sums.get(angle, 0) + vector * int(row["duration_ticks"]) / 20_000
    references = [cmath.rect(0.8 * math.sqrt(3), angle) for angle in sums]
    assert (len(sums), list(sums.values())) == (PERIODS, pytest.approx(references, abs=0.002))
