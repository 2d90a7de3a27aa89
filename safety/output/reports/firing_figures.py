"""The figures of a thyristor circuit in the HTML report."""

from markupsafe import Markup

from ...circuit.bridge import Bridge
from ...core.units import format_duration, format_instant
from ...results.result import Figures, Finding, Waveform
from ..drawing.firing_diagram import firing_diagram
from ..drawing.plots import curve
from ..drawing.timing import Span, timing
from .figures import Figure, Section


def firing_waveform(finding: Finding, waveform: Waveform) -> Markup:
    now, times, spans = finding.time_ps, waveform.times_ps, []
    first, last = times[0], times[-1]
    near = [time for time in times if time > now][:2]
    if finding.measured_ps is not None and finding.limit_ps is not None:
        measured, limit = finding.measured_ps, finding.limit_ps
        spans.append(Span(now, now + measured, f"measured {format_duration(measured)}"))
        spans.append(Span(now, now + limit, f"at least {format_duration(limit)}", True))
        first, last = now - limit // 2, now + 2 * limit
    elif finding.unit == "Hz":
        first = now
    elif near:
        first, last = times[max(times.index(now) - 2, 0)], near[0]
    margin = (last - first) // 8
    view = first - margin, last + margin
    return timing(waveform, now, view, spans, finding.switches, finding.message)


def firing_section(bridge: Bridge, figures: Figures) -> Section:
    found = []
    for diagram in figures.diagrams:
        title = f"Leg {diagram.leg}: two periods from {format_instant(round(diagram.start_ps, -6))}"
        caption = (
            "The sines are ideal ones in the measured phase. A shaded band runs for 180° from a "
            "thyristor's natural firing point."
            if diagram.has_mains
            else "The phase of the mains is not known, so degrees count from the capture's start."
        )
        found.append(Figure(title, firing_diagram(bridge, diagram, title), caption))
        if (alphas := diagram.alphas) and max(alphas) - min(alphas) > 1:
            title = f"Leg {diagram.leg}: the firing angle"
            high, low = (f"{extreme(alphas):.1f}°" for extreme in (max, min))
            drawing = curve(alphas, high, low, ["first firing", "last firing"], title)
            found.append(Figure(title, drawing, "Over the whole capture."))
    remark = "A pulse train is drawn as one long pulse, and ✕ marks a finding."
    return Section("Firing diagram", remark, found)
