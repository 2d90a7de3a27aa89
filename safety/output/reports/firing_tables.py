"""The tables of a thyristor circuit."""

from collections.abc import Iterator

from ...core.units import format_duration, format_si
from ...results.result import Result
from .result_tables import Table


def _degrees(value: float | None, sign: str = "") -> str:
    return "" if value is None else f"{round(value, 1) + 0:{sign}.1f}°"


def firing_tables(result: Result) -> Iterator[Table]:
    for leg, firing in result.firing.items():
        rows = [
            ["thyristor", "firings", "angle", "min", "max", "offset", "shortest", "gate current"]
        ]
        for name, own in firing.thyristors.items():
            angles = map(_degrees, (own.mean_deg, own.min_deg, own.max_deg))
            shortest = (
                "" if own.shortest_ps is None else format_duration(round(own.shortest_ps, -3))
            )
            peak = "" if own.gate_current_a is None else format_si(own.gate_current_a, "A", 3)
            rows.append(
                [name, f"{own.count:,}", *angles, _degrees(own.offset_deg, "+"), shortest, peak]
            )
        origin = f"from {firing.reference}" if firing.reference else "as stated"
        facts = f"{format_si(firing.frequency_hz, 'Hz')} {origin}"
        if firing.asymmetry_deg is not None:
            facts += f"; asymmetry {_degrees(firing.asymmetry_deg)}"
        yield Table(f"Firing of leg {leg} ({facts})", rows, range(1, 8)).without_blank_columns()
    if sizing := result.sizing:
        figures = [
            ("peak of the line voltage", sizing.peak_v, "V"),
            ("blocking margin", sizing.blocking_margin, ""),
            ("least series inductance", sizing.least_inductance_h, "H"),
            ("the snubber's discharge peak", sizing.discharge_a, "A"),
            ("suggested snubber capacitance", sizing.suggested_capacitance_f, "F"),
            ("suggested snubber resistance", sizing.suggested_resistance_ohm, "Ohm"),
        ]
        rows = [
            [label, format_si(value, unit, 3) if unit else f"{value:.2f}"]
            for label, value, unit in figures
            if value is not None
        ]
        yield Table("Sizing", [["figure", "value"], *rows], (1,))
