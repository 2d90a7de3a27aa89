"""Value change dumps (IEEE 1364)."""

from ...files.file_format import FileFormat
from ...files.text import Text
from .vcd_capture import VcdCapture

VCD = FileFormat(
    open=lambda source, settings: VcdCapture(Text(source, settings.encoding), settings),
    text=rb"(?i)(?:^|\n)\s*\$(?:date|version|timescale|scope|var|comment|enddefinitions)\s",
)
