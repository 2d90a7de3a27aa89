"""Opening an input. Its format is known by its content, never by its name."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from ..core.edges import Capture
from ..core.errors import GateproofError
from ..spec.input_settings import InputSettings
from .files.source import Progress, Source
from .files.text import Text
from .tables.grid_formats import read_grid

_VCD = re.compile(
    rb"(?:^|\n)\s*\$(?:date|version|timescale|scope|var|comment|enddefinitions)\s", re.IGNORECASE
)
_WAVES = (b"GHDLwave\n", b"\0" + (329).to_bytes(8), b"\xfe\0\0\0")  # GHW, FST, packed FST
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": ("an old Excel workbook (.xls)", "save it as .xlsx or CSV"),
    b"MATLAB ": ("a MATLAB file", "write the signals to CSV with writetable"),
    b"\x89HDF": ("an HDF5 file", "export the signals as CSV"),
    b"\x89PNG": ("a picture", "save the waveform's data as CSV, not a screenshot"),
}


@contextmanager
def open_capture(
    paths: Sequence[str], settings: InputSettings, progress: Progress | None = None
) -> Iterator[Capture]:
    """Several paths are merged into one capture."""
    with ExitStack() as cleanup:
        yield merged([Source(path, cleanup, progress) for path in paths], settings)


def merged(sources: Sequence[Source], settings: InputSettings) -> Capture:
    opened = [open_input(source, settings) for source in sources]
    for part in opened:
        if isinstance(part, Text) and read_grid(part, settings):
            remedy = "give it to `gateproof check` or `gateproof fix`, without --merge"
            raise GateproofError("this is a pattern table, not a capture", remedy, part.name)
    parts = [as_capture(part, settings) for part in opened]
    if len(parts) == 1:
        return parts[0]
    from .captures.merge import MergedCapture

    return MergedCapture(parts)


def as_capture(opened: Capture | Text, settings: InputSettings) -> Capture:
    if isinstance(opened, Capture):
        return opened
    from .captures.delimited.csv_capture import CsvCapture

    return CsvCapture(opened, settings)


def open_input(source: Source, settings: InputSettings) -> Capture | Text:
    """Text may hold a trace or a pattern table. Each reader is imported only when it is needed."""
    head = source.head(4096)
    if head.startswith(b"PK\x03\x04"):
        from .captures.archive import open_archive

        return open_archive(source, settings)
    if head.startswith(b"<SALEAE>") or (head.startswith(b"\x7f") and b"Data save" in head[:64]):
        from .captures.saleae import SaleaeCapture

        return SaleaeCapture(source)
    if head.startswith(_WAVES):
        from .captures.waves import WavesCapture

        return WavesCapture(source)
    if re.match(rb"(?s)(?:\xff\xfe)?Title:.*\nPlotname:", head.replace(b"\0", b"")):
        from .captures.spice import SpiceCapture

        return SpiceCapture(source)
    for magic, (what, remedy) in _OTHER_FORMATS.items():
        if head.startswith(magic):
            raise GateproofError(f"this is {what}", remedy, source.name)
    text = Text(source, settings.encoding)
    if _VCD.search(next(text.chunks(4096, report=False), b"")):
        from .captures.vcd.vcd_capture import VcdCapture

        return VcdCapture(text, settings)
    return text
