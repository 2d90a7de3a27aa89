"""Files of one capture that differ in their rate, their end or their start."""

import pytest
from support import SHORT_GAP, brief, check, refusal


@pytest.fixture
def sampled(write):
    """T1 falls at 4 us and T2 rises at 6 us."""

    def file(name, step_ns=100, end_ns=20_000):
        times = range(0, end_ns + 1, step_ns)
        rows = (f"{t},{int(t < 4000 if name == 'T1' else t >= 6000)}\n" for t in times)
        return write(f"time_ns,{name}\n{''.join(rows)}", f"{name}.csv")

    return file


@pytest.fixture
def dated(write):
    def file(name, *rows):
        lines = (f"2024-01-01T10:00:00.{ns:09}+00:00,{level}\n" for ns, level in rows)
        return write(f"Time [s],{name}\n{''.join(lines)}", f"{name}.csv")

    return file


def test_the_coarsest_file_sets_the_resolution(sampled):
    assert check([sampled("T1"), sampled("T2")], "half-bridge").verdict == "pass"
    result = check([sampled("T1"), sampled("T2", step_ns=1000)], "half-bridge")
    assert (result.verdict, result.resolution_ps) == ("inconclusive", 1_000_000)
    assert "uncertain-time" in {omission.kind for omission in result.omissions}


def test_a_file_that_ends_three_samples_early(sampled):
    result = check([sampled("T1", end_ns=19_700), sampled("T2")], "half-bridge")
    assert result.verdict == "inconclusive"
    assert "unfinished" in {omission.kind for omission in result.omissions}


def test_dated_files_are_laid_on_one_clock(dated):
    early = dated("T2", (0, 0), (10_800, 1), (20_000, 1))
    late = dated("T1", (700, 1), (10_000, 0), (20_000, 0))
    assert brief(check([late, early], "half-bridge")) == SHORT_GAP


def test_a_dated_file_does_not_merge_with_an_undated_one(dated, sampled):
    refusal([dated("T1", (0, 1), (4000, 0), (20_000, 0)), sampled("T2")], "half-bridge")
