"""Running a timer through given compare values, from start-up: a witness as a trace."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import groupby

from ...core.errors import listed
from ...core.units import format_instant, nearest
from ...inputs.mapping.wiring import Wiring
from ...inputs.timers.timer_settings import Timer
from ..counterexample import Counterexample, Track
from ..job import Job
from .timer_search import Witness

Edge = tuple[Fraction, int, bool]  # time, switch, level

_PAUSE = 10**6  # before start-up, so that the trace shows every gate off


def gate_edges(timer: Timer, compares: Sequence[int], trip_at: Fraction | None) -> list[Edge]:
    """With a compare value for each ramp. Times are in clocks."""
    pieces = [piece for item in enumerate(compares) for piece in _pieces(timer, *item)]
    edges: list[Edge] = []
    for switch, dead_band in enumerate(timer.dead_bands):
        cut = Fraction(len(compares) * timer.ramp + 1)
        if timer.trip and trip_at is not None:
            cut = trip_at + timer.trip.delays[switch]
        for commanded, group in groupby(pieces, key=lambda piece: piece[2] >> switch & 1):
            run = list(group)
            rise, fall = run[0][0] + dead_band, min(Fraction(run[-1][1]), cut)
            if commanded and rise < fall:
                edges += [(rise, switch, True), (fall, switch, False)]
    return sorted(edge for edge in edges if edge[0] < len(compares) * timer.ramp)


def _pieces(timer: Timer, ramp: int, compare: int) -> list[tuple[int, int, int]]:
    """The start, the end and the commanded word of each."""
    carrier = min(compare // timer.counts, len(timer.words) - 2)
    high_for = (compare - carrier * timer.counts) * timer.clocks_per_count
    low, high = (timer.words[carrier + up][2 * compare >= timer.span] for up in (0, 1))
    start, end = ramp * timer.ramp, (ramp + 1) * timer.ramp
    if timer.starts_high(ramp, carrier):
        pieces = [(start, start + high_for, high), (start + high_for, end, low)]
    else:
        pieces = [(start, end - high_for, low), (end - high_for, end, high)]
    return [piece for piece in pieces if piece[1] > piece[0]]


def _approach(timer: Timer, goal: int) -> list[int]:
    """Whole periods that lead from start-up to this compare value."""
    values, step = [timer.range.start], timer.range.step
    while values[-1] != goal:
        values.append(values[-1] + max(-step, min(step, goal - values[-1])))
    if not timer.centred:
        return values
    ramps = [value for value in values for _ in range(2)]
    return ramps[1:-1] if timer.load == "period" else ramps


def play_witness(job: Job, timer: Timer, wiring: Wiring, witness: Witness) -> Counterexample:
    before = [] if witness.from_start else _approach(timer, witness.compares[0])
    shift = len(before) * timer.ramp
    compares = [*before, *witness.compares, witness.compares[-1]]
    trip_at = None if witness.trip_at is None else witness.trip_at + shift

    def instant(clocks: Fraction | int) -> int:
        return _PAUSE + nearest(clocks * timer.clock)

    moment, names = instant(witness.now + shift), job.circuit.model.names
    end = max(moment + 1, instant((witness.now + shift) // timer.ramp * timer.ramp + timer.ramp))
    changes = [
        (instant(time), names[switch], level)
        for time, switch, level in gate_edges(timer, compares, trip_at)
    ]
    events = [
        (instant(ramp * timer.ramp), _load(timer, ramp, compares[ramp]))
        for ramp in range(1, len(compares))
        if compares[ramp] != compares[ramp - 1]
    ]
    if timer.trip and trip_at is not None:
        events.append((instant(trip_at), f"{timer.trip.line} becomes active"))
    for (time, level), group in groupby(changes, key=lambda change: (change[0], change[2])):
        gates = [name for _, name, _ in group]
        verb = "turns" if len(gates) == 1 else "turn"
        events.append((time, f"{listed(gates)} {verb} {'on' if level else 'off'}"))
    if timer.trip and trip_at is not None:
        changes.append((instant(trip_at), timer.trip.line, True))
    tracks = list(_tracks(wiring, [change for change in changes if change[0] <= end]))
    opening = f"{format_instant(_PAUSE)}: the timer starts, with the reference at 0"
    return Counterexample(None, tracks, moment, end, events, [opening])


def _load(timer: Timer, ramp: int, compare: int) -> str:
    where = "zero" if timer.counts_up(ramp) else "the top"
    return (
        f"with the counter at {where}, the reference becomes {float(timer.reference(compare)):+.4g}"
    )


def _tracks(wiring: Wiring, changes: list[tuple[int, str, bool]]) -> Iterator[Track]:
    """Under the names that the spec gives them, so that the same spec checks the trace."""
    roles: dict[str, str] = {}
    for signals in (*wiring.mapping.values(), wiring.converter):
        roles |= {signal.strip(): role for role, signal in signals.items() if signal not in roles}
    for signal, role in roles.items():
        inverted = signal.startswith("!")
        track = Track(signal.removeprefix("!").strip(), [(0, "01"[inverted])])
        for time, changed, level in changes:
            if changed == role:
                track.set(time, "01"[level != inverted])
        yield track
