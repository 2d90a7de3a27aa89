"""A timer's dead band on a stream of commands: each turn-on comes later, each turn-off at once."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from ..core.edges import Block, Times
from ..core.units import NEVER
from .rows import changes, joined


def with_dead_band(
    blocks: Iterable[Block], gates: Mapping[int, bool], delay: int
) -> Iterator[Block]:
    """`gates` has the columns to delay, and whether each is active low. Short pulses vanish."""
    before: Block | None = None
    due = dict.fromkeys(gates, NEVER)  # when each gate follows its last command to turn on
    for block in blocks:
        rows = joined(before, block)
        dues = {}
        for gate in gates:
            level = rows.values[gate] ^ gates[gate]
            rises = changes(level, int(level[0])) & (level == 1)
            dues[gate] = np.maximum.accumulate(np.where(rises, rows.times + delay, due[gate]))
            due[gate] = int(dues[gate][-1])
        added = [own[changes(own, NEVER)] for own in dues.values()]
        times, source = _inserted(rows.times, np.unique(np.concatenate([rows.times[:0], *added])))
        values = [column[source] for column in rows.values]
        for gate in gates:
            values[gate][times < dues[gate][source]] = gates[gate]
        yield Block(times, values, rows.places[source]).rows(slice(before is not None, None))
        before = block.rows(slice(-1, None))


def with_rows_at(blocks: Iterable[Block], instants: Times) -> Iterator[Block]:
    """Adds a row at each of these times, with the values that hold then."""
    before: Block | None = None
    for block in blocks:
        rows = joined(before, block)
        times, source = _inserted(rows.times, instants)
        held = rows.rows(source)
        yield Block(times, held.values, held.places).rows(slice(before is not None, None))
        before = block.rows(slice(-1, None))


def _inserted(times: Times, instants: Times) -> tuple[Times, Times]:
    """The times with the instants that lie between them, and for each the row that holds."""
    inside = instants[instants.searchsorted(times[0], "right") : instants.searchsorted(times[-1])]
    after = times.searchsorted(inside, "right")
    return np.insert(times, after, inside), np.insert(np.arange(len(times)), after, after - 1)
