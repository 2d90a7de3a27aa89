"""The sizes past which an input is refused. docs/formats.md states them."""

from ...core.errors import GateproofError

LINE_BYTES = 1 << 20
COLUMNS = 10_000
SCOPE_DEPTH = 256
BUS_BITS = 1 << 20
UNPACKED_BYTES = 32 << 30
WORKBOOK_BYTES = 1 << 30
WORKBOOK_CELLS = 50_000_000

BLOCK_BYTES = 4 << 20
BLOCK_ROWS = 1 << 19


def too_large(file: str, limit: int) -> GateproofError:
    cause = f"the file unpacks to more than {limit >> 30} GiB, which is the limit"
    return GateproofError(cause, "export a shorter span, or only the rows that change", file)


def too_long(file: str, line: int) -> GateproofError:
    cause = f"this line is longer than {LINE_BYTES >> 20} MiB, which is the limit"
    return GateproofError(cause, "export the capture with one row for each time", file, line)


def too_late(file: str, line: int | None = None) -> GateproofError:
    cause = "a time lies more than 26 days from zero, which is the limit"
    return GateproofError(cause, "check the unit of time, or the sample period", file, line)
