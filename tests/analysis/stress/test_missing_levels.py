"""A stress needs a time at which every gate has a level."""

from stressing import stress
from support import trace


def test_legs_that_never_have_levels_at_the_same_time():
    rows = "10 xx, 10: 00 xx, 11.5: 01 xx, 20: xx xx, 33: xx 10, 40: xx 00, 41.5: xx 01"
    waiver = {"rule": "unknown-level", "reason": "the probes were moved"}
    arrays = trace(rows, "A_T1", "A_T2", "B_T1", "B_T2")
    changes = {"waiver": [waiver], "operating.shift": {"B": "180 deg"}}
    result = stress(arrays, "half-bridge", changes, loss_max="1 kW")
    assert (result.verdict, result.stress) == ("inconclusive", None)
    assert "uncertain-level" in {omission.kind for omission in result.omissions}
