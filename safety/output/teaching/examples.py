"""Short traces written as rows, and what the checker makes of them."""

from collections.abc import Sequence
from fractions import Fraction

from msgspec.structs import replace

from ...analysis.job import Job
from ...analysis.traces.trace_check import check_capture
from ...core.toml_table import TomlTable
from ...inputs.captures.arrays import ArrayCapture
from ...inputs.mapping.signal_names import CONVERTER_ROLES
from ...results.result import Result, Waveform
from ...spec.input_settings import InputSettings


def parse_rows(rows: str, names: Sequence[str]) -> Waveform:
    """From "0: 0110, 10.5: 0100", in microseconds."""
    cells = [row.split(": ") for row in rows.split(", ")]
    words = [(int(Fraction(time) * 10**6), digits.replace(" ", "")) for time, digits in cells]
    return as_waveform(words, names)


def as_waveform(rows: Sequence[tuple[int, str]], names: Sequence[str]) -> Waveform:
    levels = {
        n: "".join(word[i] for _, word in rows).replace("z", "x") for i, n in enumerate(names)
    }
    return Waveform(times_ps=[time for time, _ in rows], levels=levels)


def judged(job: Job, waveform: Waveform) -> Result:
    """The job's limits count; its mapping and its way of reading do not."""
    leg = {name: name for name in waveform.levels}
    converter = {role: leg.pop(role) for role in CONVERTER_ROLES if role in leg}
    spec = replace(
        job.spec,
        legs=TomlTable({"A": leg}),
        converter=TomlTable(converter),
        input=InputSettings(resolution=0),
        waivers=(),
    )
    columns = {"time_ps": waveform.times_ps} | {n: list(v) for n, v in waveform.levels.items()}
    return check_capture(
        ArrayCapture(columns, spec.input), replace(job, spec=spec, severities={})
    ).result()
