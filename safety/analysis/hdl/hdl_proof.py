"""Proving an [hdl] design."""

import gc
import json
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from msgspec.structs import replace

from ...core.errors import counted, listed
from ...core.omission import Omission, OmissionKind
from ...core.units import format_duration, nearest
from ...inputs.mapping.name_clues import matches_any
from ...inputs.mapping.wiring import Wiring
from ...results.collector import Collector
from ...results.result import Finding
from ...rules.catalog import GATE_RULES
from ..counterexample import Counterexample, confirm
from ..job import Job
from ..proofs.clocked_rules import ClockedRules
from ..proofs.leg_outcomes import LegOutcome, ProofSubject, collect_proof, vacuous
from ..traces.trace_check import refuse_impossible_shutdown
from .budget import BudgetedSearch, foreign_registers
from .design import Design
from .harness import Harness, Startup
from .hdl_playback import play_path
from .hdl_settings import read_hdl
from .logic import TRUE, Logic
from .state_machine import Moment
from .toolchain import OutOfTime, Toolchain, WorkFolder

_IF_VACUOUS = "check the polarity of the reset, the gates and the fault lines, and the constants"
_GRACE_SECONDS = 2


def prove_logic(job: Job, timeout: float) -> Collector:
    hdl = read_hdl(job.spec.hdl)
    with tempfile.TemporaryDirectory(prefix="gateproof-", ignore_cleanup_errors=True) as folder:
        toolchain = Toolchain(hdl, WorkFolder(hdl, Path(folder)), time.monotonic() + timeout)
        try:
            design = Design(job, toolchain)
        except OutOfTime:
            obstacle = "the time ran out while the sources were read; raise --timeout"
            subject = ProofSubject("hdl", hdl.table, Wiring((), (), {}, {}), [], _IF_VACUOUS)
            return collect_proof(
                job, subject, [LegOutcome(n, obstacle=obstacle) for n in job.spec.legs or "A"]
            )
    refuse_impossible_shutdown(job, design.wiring)
    _refuse_unmet_assumptions(design)
    startup, rules = Startup(design), ClockedRules(job, hdl.period)
    harnesses = [Harness(job, design, startup, rules, leg) for leg in design.wiring.legs]
    outcomes = _decide(job, design, harnesses, toolchain.deadline)
    is_refuted = any(outcome.refuted for outcome in outcomes)
    wiring = replace(design.wiring, notes=tuple(_notes(design, harnesses, is_refuted)))
    assumptions = list(_assumptions(design, startup))
    subject = ProofSubject("hdl", hdl.table, wiring, assumptions, _IF_VACUOUS)
    collector = collect_proof(job, subject, outcomes)
    collector.omissions += design.left_out(job.circuit.model.names, job.spec.input.ignore)
    for harness, outcome in zip(harnesses, outcomes, strict=True):
        collector.omissions += _unregistered_inputs(job, design, harness, outcome)
    collector.figures.digests = toolchain.work.digests
    return collector


def _refuse_unmet_assumptions(design: Design) -> None:
    for watch in (watch for leg in design.wiring.legs for watch in leg.fault_lines):
        if design.lines[watch.line] == TRUE or (
            design.reset and design.lines[watch.line] == design.reset
        ):
            cause = f"{watch.label} is active from the start, or throughout the reset"
            raise vacuous(design.hdl.table, cause, "correct its mapping, or the constants")
    watched = {design.lines[w.line] for leg in design.wiring.legs for w in leg.fault_lines}
    if any(bit ^ 1 in watched for bit in watched):
        cause = "one signal is a fault at both of its levels"
        raise vacuous(design.hdl.table, cause, "give it the same polarity in each mapping")


def _decide(
    job: Job, design: Design, harnesses: Sequence[Harness], deadline: float
) -> list[LegOutcome]:
    """In threads, since one operation on a large diagram cannot be interrupted."""

    one_check_at_a_time = threading.Lock()
    crashes: list[BaseException] = []

    def confirmed(
        own: Harness, path: list[Moment], rule: str
    ) -> tuple[Finding, Counterexample] | None:
        counterexample = play_path(design, harnesses, own, path)
        with one_check_at_a_time:
            finding = confirm(counterexample, job, rule, own.leg.name)
        return None if finding is None else (finding, counterexample)

    def work(harness: Harness, outcome: LegOutcome) -> None:
        try:
            search = BudgetedSearch(
                harness, outcome, design.hdl.period, partial(confirmed, harness)
            )
            search.decide(foreign_registers(harness, harnesses), deadline)
        except BaseException as error:
            crashes.append(error)

    outcomes = []
    for harness in harnesses:
        tested = {t.rule for t in (*harness.steps, *harness.hand_overs, *harness.deadlines)}
        outcomes.append(
            LegOutcome(harness.leg.name, set(GATE_RULES) - tested, idle=set(GATE_RULES) - tested)
        )
    threads = [
        threading.Thread(target=work, args=pair, daemon=True)
        for pair in zip(harnesses, outcomes, strict=True)
    ]
    gc.collect()  # z3 objects must not be freed from two threads at once
    for thread in threads:
        thread.start()
    for thread in threads:
        while thread.is_alive() and time.monotonic() < deadline + _GRACE_SECONDS:
            thread.join(0.1)
    if crashes:
        raise crashes[0]
    return [
        replace(o, proved=set(o.proved), refuted=dict(o.refuted), idle=set(o.idle))
        for o in outcomes
    ]


def _assumptions(design: Design, startup: Startup) -> Iterator[str]:
    hdl, logic = design.hdl, design.logic
    read = set(logic.cone(design.lines))
    yield (
        f"{hdl.clock} never pauses, and has a period of {format_duration(nearest(hdl.period))}; "
        "the logic meets timing, and its outputs do not glitch within a clock"
    )
    if hdl.reset:
        yield (
            f"the reset ({hdl.reset}) is held for {counted(startup.reset_cycles, 'clock')} or more "
            "at the start, with the fault lines inactive, and never comes again"
        )
    sources = [logic.sources[node] for node in sorted(read) if node in logic.sources]
    for has_value, wording in (
        (True, "start at their initial values"),
        (False, "start at any value"),
    ):
        names = [s.name for s in sources if s.is_register and (s.initial is not None) == has_value]
        if names:
            yield f"these registers {wording}: {listed(list(dict.fromkeys(names)), most=6)}"
    for noun, values in (
        ("parameters", hdl.parameters),
        ("macros", hdl.defines),
        ("held inputs", hdl.constants),
    ):
        if values:
            yield f"{noun}: {', '.join(f'{name} = {value}' for name, value in values.items())}"
    if hdl.synchronous:
        yield f"these inputs change only at an edge of the clock: {listed(hdl.synchronous)}"
    wires = f", and so may {listed(hdl.free)}" if hdl.free else ""
    yield f"every other input may take any value at each edge of the clock{wires}"


def _notes(design: Design, harnesses: Sequence[Harness], is_refuted: bool) -> Iterator[str]:
    logic = design.logic
    read = set(logic.cone(design.lines))
    if outputs := design.unread_outputs():
        yield f"not mapped, so not checked: {listed(outputs, most=8)}"
    unread = [name for name, bits in design.free.items() if not read & {bit >> 1 for bit in bits}]
    if unread:
        yield f"no gate depends on {listed(unread)}, which is listed under free"
    if is_refuted and (freed := [name for name in design.free if name not in unread]):
        yield f"a refutation may need values that the design itself never gives {listed(freed)}"
    for clocks in sorted({harness.first_judged for harness in harnesses} - {0}):
        legs = listed([f"leg {h.leg.name}" for h in harnesses if h.first_judged == clocks])
        yield f"not judged until every gate has a level, after {counted(clocks, 'clock')}: {legs}"


def _unregistered_inputs(
    job: Job, design: Design, harness: Harness, outcome: LegOutcome
) -> Iterator[Omission]:
    """A proof moves the inputs only at the clock's edges, but a pin can move between them."""
    logic, hdl, gates = design.logic, design.hdl, harness.new
    polarities = [_polarities(logic, gate) for gate in gates]
    registers = [logic.sources[node] for node in logic.cone(gates) if node in logic.sources]
    stored = set(logic.cone(source.next for source in registers if source.is_register))
    gaps = outcome.dead_times.values()
    has_margin = bool(gaps) and min(gaps) - hdl.period >= job.spec.limits.dead_time_min
    direct = set()
    for node in {bit >> 1 for bit in design.inputs.values()} - {0, design.reset >> 1}:
        ways = {frozenset(bit & 1 for bit in own if bit >> 1 == node) for own in polarities}
        # A pin that holds all gates off alike can cost a dead time one clock at most.
        only_blanks = len(ways) == 1 and len(*ways) == 1 and (has_margin or node not in stored)
        if any(ways) and not only_blanks:
            direct.add(logic.sources[node].name)
    if names := sorted(name for name in direct if not matches_any(name, hdl.synchronous)):
        subject, leg = listed(names), harness.leg.name
        message = (
            f"{subject} can change the gates of leg {leg} without a register, and a change "
            "between two clock edges was not judged"
        )
        remedy = (
            "register it; or, if it comes from a register on this clock, add synchronous = "
            f"{json.dumps(names)} under [hdl]"
        )
        yield Omission(
            OmissionKind.NOT_MODELLED, subject, message, remedy, leg, line=hdl.table.line()
        )


def _polarities(logic: Logic, gate: int) -> set[int]:
    """The bits that reach a gate through no register, each inverted as often as on its way."""
    found, pending = set(), [gate]
    while pending:
        if (bit := pending.pop()) not in found:
            found.add(bit)
            pending += [part ^ (bit & 1) for part in logic.gates.get(bit >> 1, ())]
    return found
