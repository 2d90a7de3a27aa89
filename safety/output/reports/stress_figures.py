"""The plots of `gateproof stress` in the HTML report."""

from collections.abc import Iterator

from ...analysis.job import Job
from ...core.units import format_si
from ...results.measures import Stress
from ...results.result import Result
from ..drawing.plots import Bar, bars, curve
from .figures import Figure, Section
from .stress_tables import merged_commutations


def stress_sections(result: Result, job: Job) -> Iterator[Section]:
    if (stress := result.stress) is None:
        return
    yield _losses(result, job)
    yield _overshoot(stress, job.spec.power_stage.limits.get("overshoot_max"))
    figures = []
    for capacitor in stress.capacitors:
        volts, title = capacitor.curve_v, capacitor.name[0].upper() + capacitor.name[1:]
        high, low = (f"{extreme(volts):+.3g} V" for extreme in (max, min))
        drawing = curve(volts, high, low, [f"{90 * i}°" for i in range(5)], title)
        caption = f"{format_si(capacitor.ripple_v, 'V')} peak to peak"
        caption += f", mostly at harmonic {capacitor.harmonic}" if capacitor.harmonic else ""
        figures.append(Figure(title, drawing, caption))
    remark = "Each capacitor's voltage in its worst period, around its mean and without its drift."
    yield Section("Capacitor ripple", remark, figures, is_grid=True)


def _losses(result: Result, job: Job) -> Section:
    power_stage, charts = job.spec.power_stage, dict[str, list[Bar]]()
    for leg, losses in result.losses.items():
        charts[leg] = rows = []
        for name, loss in losses.items():
            own = {
                **power_stage.limits,
                **power_stage.device(name, job.circuit.model.families[name]),
            }
            label, most = f"{name}: {format_si(loss.total, 'W', 3)}", own.get("loss_max")
            is_over = most is not None and loss.total > most
            if loss.junction_c is not None:
                label += f", {loss.junction_c:.0f} °C"
                is_over |= loss.junction_c > own.get("temperature_max", loss.junction_c)
            rows.append(Bar(label, (loss.conduction_w, loss.switching_w), most, is_over))
    scale = max((max(sum(b.parts), b.limit or 0) for r in charts.values() for b in r), default=0)
    figures = [
        Figure(
            f"Leg {leg}",
            bars(rows, f"The losses of leg {leg}", scale),
            f"{format_si(sum(sum(bar.parts) for bar in rows), 'W')} in all",
        )
        for leg, rows in charts.items()
    ]
    remark = "Solid is conduction, and outlined is switching. A dashed mark is loss_max."
    return Section("Losses", remark, figures, is_grid=True)


def _overshoot(stress: Stress, most: float | None) -> Section:
    rows = []
    for row, _ in merged_commutations(stress):
        if row.peak_v is not None and row.overshoot_v is not None and row.rating_v is not None:
            label = (
                f"{row.device}, {row.loop} loop to {'/'.join(row.target)}: "
                f"{row.peak_v - row.overshoot_v:.0f} + {row.overshoot_v:.0f} of {row.rating_v:g} V"
            )
            is_over = row.peak_v > row.rating_v or row.overshoot_v > (most or row.overshoot_v)
            parts = row.peak_v - row.overshoot_v, row.overshoot_v
            rows.append(Bar(label, parts, row.rating_v, is_over))
    title = "The highest voltage in each commutation"
    remark = "Solid is the blocked voltage, and outlined the overshoot. The mark is the rating."
    remark += f" overshoot_max is {format_si(most, 'V')}." if most else ""
    return Section("Overshoot", remark, [Figure(title, bars(rows, title), "")] if rows else [])
