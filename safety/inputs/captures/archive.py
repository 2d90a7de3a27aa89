"""Formats that are zip files."""

import zipfile

from ...core.edges import Capture
from ...core.errors import GateproofError
from ...spec.input_settings import InputSettings
from ..files import size_limits
from ..files.source import ZIP_ERRORS, Source
from ..files.text import Text
from ..files.workbook import open_workbook
from . import saleae
from .sigrok import SigrokCapture


def open_archive(source: Source, settings: InputSettings) -> Capture | Text:
    try:
        archive = source.cleanup.enter_context(zipfile.ZipFile(source.unpacked()))
    except ZIP_ERRORS:
        cause = "the zip data are damaged or cut short"
        raise GateproofError(cause, "copy or save the file again", source.name) from None
    if sum(member.file_size for member in archive.infolist()) > size_limits.UNPACKED_BYTES:
        raise size_limits.too_large(source.name, size_limits.UNPACKED_BYTES)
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
