"""From a grid of cells to the patterns that it holds."""

from ...circuit.derive import Circuit
from ...core.errors import listed
from ...spec.spec import Spec
from ..mapping.name_clues import Clue, clue_of
from ..mapping.wiring import wire
from .angle_table import read_angles
from .grid import Grid
from .kinds import ANGLES, STEPS, VECTORS, WORDS, is_timed, kind_of
from .leg_columns import GridSignals, LegColumns, WordColumn, bit_buses, gate_columns, titles_a_leg
from .pattern import PatternTable
from .step_table import read_steps
from .vector_table import read_vectors


def load_table(grid: Grid, spec: Spec, circuit: Circuit) -> PatternTable:
    if not grid.rows:
        raise grid.error(grid.header, "the table has no rows", "add at least one")
    settings, model = spec.input, circuit.model
    kinds = (
        kind_of(grid.titles, [cell.text for cell in row.cells], settings, True)
        for row in grid.rows[:60]
    )
    kind = next(filter(None, kinds), None)
    if kind is None and not is_timed(grid.titles, settings) and _has_commands(grid, spec, circuit):
        kind = WORDS
    if kind in (STEPS, WORDS):
        buses = bit_buses(spec.legs) if spec.legs else None
        return read_steps(
            grid,
            circuit,
            settings,
            buses,
            lambda signals: _gates(grid, signals, spec, circuit),
            spec.limits if kind == WORDS else None,
        )
    if kind == ANGLES:
        return read_angles(grid, model, settings)
    if kind == VECTORS:
        return read_vectors(grid, model, settings, spec.limits)
    titles = listed([title for title in grid.titles if title], most=6)
    cause = "no column is a duration, an angle, a vector or a word"
    cause += f"; there are {titles}" if titles else ""
    raise grid.error(grid.header, cause, "name them, as in --set columns=duration_us,word")


def _has_commands(grid: Grid, spec: Spec, circuit: Circuit) -> bool:
    gates = [clue_of(title, circuit.model.names) == Clue.GATE for title in grid.titles]
    return bool(spec.legs) or any(gates) or any(map(titles_a_leg, grid.titles))


def _gates(grid: Grid, signals: GridSignals, spec: Spec, circuit: Circuit) -> list[LegColumns]:
    wiring = wire(signals, spec, circuit.model)
    sources: dict[int, WordColumn] = {}
    legs = []
    for leg in wiring.legs:
        gates = []
        for line in (wiring.lines[index] for index in leg.gates):
            signal, bit = line.channel.signal, line.channel.bit
            if signal not in sources:
                sources[signal] = WordColumn(grid, signals.columns[signal], spec.input, bit is None)
            gates.append((sources[signal], bit or 0, line.active_low))
        mapping = {name: wiring.mapping[leg.name][name] for name in circuit.model.names}
        legs.append(gate_columns(leg.name, mapping, gates))
    return legs
