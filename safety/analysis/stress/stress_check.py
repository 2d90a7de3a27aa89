"""The stress of a capture, of a pattern table, or of sine PWM."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from ...core.edges import Capture, Channel
from ...core.errors import GateproofError, counted
from ...core.units import format_si
from ...inputs.edge_stream import Tap
from ...inputs.mapping.wiring import Wiring
from ...inputs.tables.grid import Grid
from ...inputs.tables.kinds import VECTORS
from ...inputs.tables.levels import level_words
from ...inputs.tables.loading import load_table
from ...results.ledger import Ledger, Lines
from ...results.measures import Stress
from ...results.result import SINE_PWM, SIZING, Result, blank_result
from ...rules.stress.leg_stress import STRESS_RULES
from ..batch import Subject, gate_result
from ..job import AnyJob, FiringJob, Job
from ..tables.table_check import TableCheck
from ..traces.frames import LegFrame
from ..traces.trace_check import check_capture
from .closed_form import closed_forms
from .commutations import wants_overshoot
from .evaluation import Losses, StressEvaluation
from .load_current import SampledCurrents, SineCurrents, current_signals
from .loss_model import read_devices
from .meter import Meter
from .modulation import MOST_PULSES, Playback, played, sine_pwm
from .sizing import with_sizing

_THREE_LEGS = ["A", "B", "C"]


def judge_stress(subject: Subject, job: AnyJob) -> Result:
    if isinstance(job, FiringJob):
        blank = blank_result(job.spec.name, job.bridge.name, SIZING)
        blank = replace(blank, notes=[*job.spec.notes, "without an input, no firing was checked"])
        return with_sizing(blank if subject is None else gate_result(subject, job), job)
    if subject is None:
        return _sine_stress(job.spec.name, job)
    if isinstance(subject, Grid):
        return _table_stress(subject, job)
    return _capture_stress(subject, job)


class _Study:
    """What the spec asks for. Whatever it lacks for that is refused before anything is read."""

    def __init__(self, job: Job, name: str, lines: Lines | None = None) -> None:
        self.job, self.power_stage = job, job.spec.power_stage
        self.collector = Ledger(job, STRESS_RULES, name, lines)
        self.devices = read_devices(self.power_stage, job.circuit.model)
        operating, span = self.power_stage.operating, job.spec.input.frequency
        for key in ("ripple_max", "drift_max"):
            if key in self.power_stage.limits:
                operating.need("capacitance", key)
        if not (self.devices or wants_overshoot(self.power_stage) or "capacitance" in operating):
            remedy = "give [device.switch] and [device.diode], [loop], or capacitance"
            raise operating.error("", "the spec has no figures to compute a stress from", remedy)
        self.hertz = operating.get("frequency")
        if self.hertz is None and span and span[0] == span[1]:
            self.hertz = float(span[0])
        if self.hertz and span and not float(span[0]) <= self.hertz <= float(span[1]):
            cause = "the operating frequency differs from that in [input] or after --set"
            raise operating.error("frequency", cause, "give the same, or a range that holds it")
        if self.hertz is None and "capacitance" in operating:
            operating.need("frequency", "the ripple")

    def frequency(self) -> float:
        return self.hertz or self.power_stage.operating.need("frequency", "the load current")

    def meter(self, legs: Sequence[str], currents: SampledCurrents | None = None) -> Meter:
        hertz = self.hertz if currents else self.frequency()
        source = currents or SineCurrents(self.power_stage, legs)
        return Meter(self.job, self.devices, legs, source, hertz, self.collector)

    def play(self, legs: Sequence[str], playback: Playback) -> tuple[Losses, Stress]:
        if home := self.power_stage.choices.get("current"):
            cause = "current names a signal, but only a capture has signals"
            raise home.error("current", cause, "give current_peak, frequency and phase instead")
        meter = self.meter(legs)
        states = [meter.states.index[words] for words in playback.words]
        meter.feed(playback.times, states, np.full(len(playback.times), -1))
        return StressEvaluation(meter).figures()

    def result(self, gates: Result, losses: Losses, stress: Stress | None) -> Result:
        result = self.collector.onto(replace(gates, losses=losses, stress=stress))
        if stress and not any(result.coverage[rule].exercised for rule in STRESS_RULES):
            note = "no stress was held against a limit, so the verdict says nothing of the figures"
            return replace(result, notes=[*result.notes, note])
        return result


class _Follower:
    def __init__(self, capture: Capture, job: Job) -> None:
        self._capture = capture
        self._job = job

    def channels(self, wiring: Wiring) -> list[Channel]:
        self._legs = [leg.name for leg in wiring.legs]
        self._signals = current_signals(self._capture, self._job.spec.power_stage, self._legs)
        return [signal.channel for signal in self._signals]

    def begin(self) -> Tap | None:
        self.study = _Study(self._job, self._capture.name, self._capture.lines)
        sampled = SampledCurrents(self._signals, self._legs) if self._signals else None
        self.meter = self.study.meter(self._legs, sampled)
        return Tap([s.channel for s in self._signals], sampled.receive) if sampled else None

    def advance(self, views: Sequence[LegFrame]) -> None:
        frame, table, first = views[0].frame, self.meter.states, 0
        states = [table.index.take(view.word) for view in views]
        known = np.ones(len(frame.times), bool)
        for leg, view in zip(states, views, strict=True):
            if view.known is not None:
                leg[~view.known] = table.void
                known &= view.known
        if self.meter.cutter.start is None:
            if not known.any():
                return
            first = int(known.argmax())
        self.meter.feed(frame.times[first:], [s[first:] for s in states], frame.places[first:])


def _capture_stress(capture: Capture, job: Job) -> Result:
    follower = _Follower(capture, job)
    gates = check_capture(capture, job, follower)
    if follower.meter.cutter.start is None:
        for rule in STRESS_RULES:
            follower.study.collector.cannot_check(rule, "the gates never all had a level")
        return follower.study.result(gates, {}, None)
    return follower.study.result(gates, *StressEvaluation(follower.meter).figures())


def _table_stress(grid: Grid, job: Job) -> Result:
    study, table = _Study(job, grid.file), load_table(grid, job)
    if table.kind == VECTORS:
        remedy = "give a step table or a capture, or no input for sine PWM"
        raise GateproofError("a vector table has no times, so it has no stress", remedy, grid.file)
    hertz, span = study.frequency(), job.spec.input.frequency
    if span and span[0] < span[1]:
        study.collector.notes.append(f"the stress is judged only at {format_si(hertz, 'Hz')}")
    figures, legs, lags = [], list(table.mapping), [0.0]
    if table.periods and "capacitance" in study.power_stage.operating:
        legs = _THREE_LEGS
        lags = [SineCurrents(study.power_stage, legs).shifts[leg] for leg in legs]
        study.collector.notes.append(
            "for the ripple, legs B and C play the same angles as A, later"
        )
    for pattern in table.patterns:
        study.collector.pattern = pattern.name
        figures.append(study.play(legs, played(table, pattern, hertz, lags)))
    losses, stress = max(figures, key=_hardest)
    if len(figures) > 1:
        study.collector.notes.append(
            f"the limits were held against {counted(len(figures), 'pattern')}; "
            f"the figures are those of the hardest, {stress.pattern}"
        )
    return study.result(TableCheck(table, job).result(), losses, stress)


def _hardest(figures: tuple[Losses, Stress]) -> list[float]:
    losses = (loss.total for leg in figures[0].values() for loss in leg.values())
    return [max(losses, default=0), max((c.ripple_v for c in figures[1].capacitors), default=0)]


def _sine_stress(name: str, job: Job) -> Result:
    study, model, legs = _Study(job, name), job.circuit.model, _THREE_LEGS
    operating, purpose = study.power_stage.operating, "sine PWM, since there is no input"
    modulation, carrier = (
        operating.need(k, purpose) for k in ("modulation", "switching_frequency")
    )
    hertz, currents = study.frequency(), SineCurrents(study.power_stage, legs)
    if not 3 <= carrier / hertz <= MOST_PULSES:
        cause = f"switching_frequency is not 3 to {MOST_PULSES:,} times frequency"
        raise operating.error("switching_frequency", cause, "check both, and their units")
    levels = level_words(model, job.spec.input.scheme, name)
    lags = [currents.shifts[leg] for leg in legs]
    losses, stress = study.play(legs, sine_pwm(levels, modulation, hertz, carrier / hertz, lags))
    if study.devices:
        point = modulation, currents.phase, currents.peak, carrier
        for device, (conduction, switching) in closed_forms(model, study.devices, *point).items():
            for leg in losses.values():
                leg[device] = replace(
                    leg[device],
                    closed_form_conduction_w=conduction,
                    closed_form_switching_w=switching,
                )
    notes = [*job.spec.notes, "this is ideal PWM with no dead time: no gate rule was checked"]
    blank = replace(blank_result(name, model.name, SINE_PWM), end_ps=stress.end_ps, notes=notes)
    return study.result(blank, losses, stress)
