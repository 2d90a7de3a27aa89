"""Repairing a vector table. It has no times to move, so only missing vectors are inserted."""

from ...analysis.tables.vector_changes import sources_by_level
from ...inputs.tables.grid import Cell
from ...inputs.tables.vector_table import LEGS, VectorTable
from ...spec.input_settings import InputSettings
from .outcomes import NoRepair
from .rewrite import Edits


def repair_vectors(table: VectorTable, settings: InputSettings) -> Edits:
    order, edits = list(table.level_order), {}
    entries = zip(*(sources_by_level(table, leg, settings) for leg in LEGS), strict=True)
    for row, (sequence, sources) in enumerate(zip(table.sequences, entries, strict=True)):
        cells = table.grid.rows[row].cells
        texts = {column: cell.text for column, cell in enumerate(cells)}
        before = [list(levels) for levels in sources]  # what each leg may come from
        written = dict(sequence)
        for position, (column, cell) in enumerate(written.items()):
            levels = [table.levels.read(column, cell, letter) for letter in cell.text]
            jumps = [
                any(abs(order.index(old) - order.index(level)) > 1 for old in olds)
                for olds, level in zip(before, levels, strict=True)
            ]
            if any(jumps):
                zero = "0" if set(cell.text) <= set("+0-") else order[1]
                between = "".join(
                    zero if jump else own for jump, own in zip(jumps, cell.text, strict=True)
                )
                texts[column] = (
                    between + _separator(table, list(written.values()), position) + cell.text
                )
            before = [[level] for level in levels]
        edits[row] = [texts]
    return edits


def _separator(table: VectorTable, cells: list[Cell], position: int) -> str:
    if len(cells) < 2 or table.grid.form == "C":
        raise NoRepair("a row needs one more vector, and this file's form has no room for it")
    first = min(position, len(cells) - 2)
    return table.grid.text[cells[first].end : cells[first + 1].start]
