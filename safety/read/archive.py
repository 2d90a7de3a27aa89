"""Formats that are zip files."""

import zipfile

from ..errors import GateproofError
from ..spec.reading import InputSettings
from ..trace import Capture
from . import limits, saleae
from .sigrok import SigrokCapture
from .source import ZIP_ERRORS, Source
from .text import Text
from .workbook import open_workbook


def open_archive(source: Source, settings: InputSettings) -> Capture | Text:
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
