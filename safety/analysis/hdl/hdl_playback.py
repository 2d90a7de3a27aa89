"""A path through the design as a trace and in words.

The logic is simulated afresh from the path's inputs, so no shortcut of the search can show in it.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby

from ...core.edges import Channel
from ...core.errors import listed
from ...core.units import nearest
from ..counterexample import Counterexample, Track
from .design import Design
from .harness import Harness
from .state_machine import Moment

_MOST_NAMED = 6


def play_path(
    design: Design, harnesses: Sequence[Harness], own: Harness, path: list[Moment]
) -> Counterexample:
    logic, lines, period = design.logic, design.wiring.lines, design.hdl.period
    shown: dict[Channel, tuple[int, int]] = {}  # its bit, and the first clock with a level
    for harness in harnesses:
        for index in harness.leg.lines.values():
            bit = design.lines[index] ^ lines[index].active_low
            shown[lines[index].channel] = bit, harness.first_judged
    shown |= {channel: (bit, 0) for channel, bit in design.inputs.items()}
    words: dict[str, list[tuple[int, int] | None]] = {}
    for index, signal in enumerate(design.signals):
        cells = [shown.get(channel) for channel in design.channels(index)]
        if any(cells):
            has_range = signal.ranges and signal.ranges[0] != (0, 0)
            span = "[{}:{}]".format(*signal.ranges[0]) if has_range else ""
            words[f"{signal.names[-1]}{span}"] = cells[::-1]
    for bits in design.free.values():
        words[logic.sources[bits[0] >> 1].name] = [(bit, 0) for bit in reversed(bits)]

    # A fault line that this leg does not read must still rest at its inactive level.
    resting = {
        design.lines[w.line] >> 1: bool(design.lines[w.line] & 1)
        for h in harnesses
        for w in h.leg.fault_lines
    }
    wanted = list({cell[0] for cells in words.values() for cell in cells if cell} | set(own.new))
    clock_track = Track(design.signals[design.clock.signal].names[-1])
    tracks = {name: Track(name) for name in words}
    gates = [Track(name) for name in own.model.names]
    edge = "10"[design.netlist.on_falling_edge]
    before = None
    for clock, values in enumerate(logic.simulate(wanted, (resting | moment for moment in path))):
        time = nearest(clock * period)
        clock_track.set(time, edge)
        clock_track.set(nearest((2 * clock + 1) * period / 2), "10"[int(edge)])
        if values == before and clock > max(harness.first_judged for harness in harnesses):
            continue
        before, level = values, dict(zip(wanted, values, strict=True))
        for name, cells in words.items():
            digits = (str(level[c[0]]) if c and clock >= c[1] else "x" for c in cells)
            tracks[name].set(time, "".join(digits))
        for gate, bit in zip(gates, own.new, strict=True):
            if clock >= own.first_judged:
                gate.set(time, str(level[bit]))

    read = set(logic.cone([*own.new, *(design.lines[i] for i in own.leg.lines.values())]))
    causes = [
        tracks[name]
        for name, cells in words.items()
        if any(c and c[0] >> 1 in read and _is_input(design, c[0]) for c in cells)
    ]
    shown_clock = [clock_track] if design.clock.bit is None else []
    return Counterexample(
        design.hdl.top,
        [*shown_clock, *tracks.values()],
        nearest((len(path) - 1) * period),
        nearest(len(path) * period),
        list(_events(causes, gates)),
        list(_opening(design, causes, read, path)),
    )


def _is_input(design: Design, bit: int) -> bool:
    source = design.logic.sources.get(bit >> 1)
    return source is not None and not source.is_register


def _setting(track: Track, value: str) -> str:
    return f"{track.name.partition('[')[0]} = {int(value, 2) if 'x' not in value else value}"


def _events(causes: list[Track], gates: list[Track]) -> Iterator[tuple[int, str]]:
    settings = sorted((t, _setting(track, v)) for track in causes for t, v in track.changes[1:])
    edges = sorted(
        (time, value, gate.name)
        for gate in gates
        for index, (time, value) in enumerate(gate.changes)
        if index or value == "1"
    )
    for (time, value), same in groupby(edges, key=lambda edge: edge[:2]):
        names = [name for _, _, name in same]
        verb = "turns" if len(names) == 1 else "turn"
        yield time, f"{listed(names)} {verb} {'on' if value == '1' else 'off'}"
    for time, group in groupby(settings, key=lambda setting: setting[0]):
        yield time, ", ".join(text for _, text in group)


def _opening(
    design: Design, causes: list[Track], read: set[int], path: list[Moment]
) -> Iterator[str]:
    if causes:
        yield f"at the start: {', '.join(_setting(t, t.changes[0][1]) for t in causes)}"
    unset: dict[str, int] = {}
    for node in sorted(read & path[0].keys()):
        source = design.logic.sources[node]
        if source.is_register and source.initial is None and not design.reset:
            unset[source.name] = unset.get(source.name, 0) | path[0][node] << source.index
    if unset:
        values = listed([f"{name} = {value}" for name, value in unset.items()], _MOST_NAMED)
        yield f"with no initial value and no reset, registers power up as {values}"
