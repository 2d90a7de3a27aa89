"""The tables of `gateproof stress`."""

from collections.abc import Iterator

from ...core.units import format_duration, format_si
from ...results.measures import Commutation, Stress
from ...results.result import Result
from .result_tables import Table


def _figure(value: float | None, unit: str = "", decimals: int = 1) -> str:
    return "" if value is None else f"{round(value, decimals) + 0:.{decimals}f} {unit}".strip()


def _volts(value: float | None) -> str:
    return "" if value is None else format_si(round(value, 6), "V")


def stress_tables(result: Result) -> Iterator[Table]:
    if (stress := result.stress) is None:
        return
    yield _losses(result, stress).without_blank_columns()
    yield _commutations(stress).without_blank_columns()
    rows = [
        [leg, f"{found.modulation:.3f}", f"{round(found.lag_deg, 1) % 360:.1f}°"]
        for leg, found in stress.fundamentals.items()
    ]
    yield Table("Voltages", [["leg", "modulation", "lag"], *rows], (1, 2))
    rows = [
        [name, f"{100 * used.share:.1f} %", " ".join(used.vectors)]
        for name, used in stress.vectors.items()
    ]
    yield Table("Vectors", [["class", "time", "used"], *rows], (1,))
    if point := stress.neutral_point:
        row = [_figure(amperes, "A", 2) for amperes in (point.mean_a, point.rms_a, point.peak_a)]
        rows = [["mean", "r.m.s.", "peak", "drift a period"], [*row, _volts(point.drift_v)]]
        yield Table("Neutral-point current", rows, range(4)).without_blank_columns()
    rows = [
        [c.name, _volts(c.ripple_v), str(c.harmonic or ""), _volts(c.estimate_v), _volts(c.drift_v)]
        for c in stress.capacitors
    ]
    head = ["capacitor", "ripple", "harmonic", "estimate", "drift a period"]
    yield Table("Capacitors (peak to peak)", [head, *rows], range(1, 5)).without_blank_columns()


def _losses(result: Result, stress: Stress) -> Table:
    rows = [
        [
            "leg",
            "device",
            "conduction",
            "closed form",
            "switching",
            "closed form",
            "total",
            "junction",
        ]
    ]
    largest = max((x.total for leg in result.losses.values() for x in leg.values()), default=0)
    decimals = 1 if largest >= 100 else 2 if largest >= 10 else 3
    for leg, losses in result.losses.items():
        for name, loss in losses.items():
            watts = (
                *(loss.conduction_w, loss.closed_form_conduction_w),
                *(loss.switching_w, loss.closed_form_switching_w, loss.total),
            )
            cells = [_figure(value, "", decimals) for value in watts]
            rows.append([leg, name, *cells, _figure(loss.junction_c, "°C")])
        total = sum(loss.total for loss in losses.values())
        rows.append([leg, "all", "", "", "", "", _figure(total, "", decimals), ""])
    window = format_duration(round(stress.end_ps - stress.start_ps, -3))
    return Table(f"Losses in W (mean over {window})", rows, range(2, 8))


def merged_commutations(stress: Stress) -> list[tuple[Commutation, int]]:
    """Legs are alike, so each kind stands once, with its worst case and its count in all."""
    groups: dict[tuple[str, ...], list[Commutation]] = {}
    for row in stress.commutations:
        groups.setdefault((row.current, *row.source, "", *row.target), []).append(row)
    return [
        (max(rows, key=lambda row: row.peak_v or 0), sum(row.count for row in rows))
        for rows in groups.values()
    ]


def _commutations(stress: Stress) -> Table:
    rows = [["current", "from", "to", "loop", "count", "device", "overshoot", "peak", "rating"]]
    for row, count in merged_commutations(stress):
        ends = ("/".join(devices) for devices in (row.source, row.target))
        volts = map(_volts, (row.overshoot_v, row.peak_v, row.rating_v))
        rows.append([row.current, *ends, row.loop, f"{count:,}", row.device or "", *volts])
    return Table("Commutations", rows, (4, 6, 7, 8))


def parameters(result: Result) -> Table:
    rows = [
        [f"[{table}]", ", ".join(f"{key} = {value}" for key, value in values.items())]
        for table, values in result.parameters.items()
    ]
    return Table("Parameters", [["table", "values"], *rows])
