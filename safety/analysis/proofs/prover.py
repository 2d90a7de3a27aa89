"""Proving what a spec describes."""

from collections.abc import Callable
from pathlib import Path

from ...core.errors import GateproofError
from ..job import Job
from .leg_outcomes import Proved


def sources(job: Job) -> list[str]:
    """The files besides the spec that a proof would read."""
    names = job.spec.hdl.get("sources", list[str], '["leg.v"]') or []
    return [str(Path(job.spec.hdl.file or "").parent / name) for name in names]


def prove(job: Job, timeout: float, announce: Callable[[str], None]) -> Proved:
    """`announce` is told of waits that need explaining."""
    timer, hdl = job.spec.timer, job.spec.hdl
    if timer and hdl:
        cause = "this spec has both [timer] and [hdl]"
        raise hdl.error(None, cause, "give each its own spec; they are proved apart")
    if timer:
        from ..timers.timer_proof import prove_timer

        return prove_timer(job, timeout)
    if hdl:
        from ..hdl.hdl_proof import prove_logic

        return prove_logic(job, timeout, announce)
    remedy = "describe a microcontroller's timer under [timer], or driver logic under [hdl]"
    raise GateproofError("this spec has nothing to prove", remedy, timer.file)
