"""Opening an input. Its format is known by its content, never by its name."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from ..errors import GateproofError
from ..spec.reading import InputSettings
from ..trace import Capture
from . import limits, saleae, spice, waves
from .merge import MergedCapture
from .sigrok import ZIP_ERRORS, SigrokCapture
from .source import Progress, Source
from .table.capture import TableCapture
from .text import Text
from .vcd.capture import VcdCapture
from .workbook import open_workbook

_VCD = re.compile(
    rb"(?:^|\n)\s*\$(?:date|version|timescale|scope|var|comment|enddefinitions)\s", re.IGNORECASE
)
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
        parts = [_open(Source(path, cleanup, progress), settings) for path in paths]
        yield parts[0] if len(parts) == 1 else MergedCapture(parts)


def _open(source: Source, settings: InputSettings) -> Capture:
    head = source.head(4096)
    if head.startswith(b"PK\x03\x04"):
        return _open_zip(source, settings)
    if head.startswith(saleae.MAGIC):
        return saleae.SaleaeCapture(source)
    if head.startswith(b"\x7f") and b"Data save" in head[:64]:
        raise saleae.ask_for_export(source.name)
    if waves.is_waves(head):
        return waves.WavesCapture(source)
    if spice.is_raw(head):
        return spice.SpiceCapture(source)
    for magic, (what, remedy) in _OTHER_FORMATS.items():
        if head.startswith(magic):
            raise GateproofError(f"this is {what}", remedy, source.name)
    text = Text(source, settings.encoding)
    if _VCD.search(next(text.chunks(4096, report=False), b"")):
        return VcdCapture(text, settings)
    return TableCapture(text, settings)


def _open_zip(source: Source, settings: InputSettings) -> Capture:
    try:
        archive = source.cleanup.enter_context(zipfile.ZipFile(source.unpacked()))
    except ZIP_ERRORS:
        cause = "the zip data are damaged or cut short"
        raise GateproofError(cause, "copy or save the file again", source.name) from None
    if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
        raise limits.too_large(source.name, limits.UNPACKED_BYTES)
    names = set(archive.namelist())
    if "metadata" in names:
        return SigrokCapture(source, archive, settings)
    if "xl/workbook.xml" in names:
        return open_workbook(source, archive, settings)
    if "meta.json" in names:
        raise saleae.ask_for_export(source.name)
    if "header" in names:
        remedy = "in DSView, choose File > Export, and check the CSV or VCD that it writes"
        raise GateproofError("this is DSView's own session format", remedy, source.name)
    remedy = "unpack it, and check the files inside"
    raise GateproofError("this zip file is no sigrok session and no workbook", remedy, source.name)
