"""Opening an input as a pattern table, if it is one."""

import re

from ...core.errors import GateproofError
from ...spec.input_settings import InputSettings
from ..captures.delimited.head import Head
from ..files.text import Text, decode
from .c_array import read_c_array
from .csv_grid import find_header, read_delimited
from .grid import MAX_BYTES, Grid
from .json_grid import read_structured

_JSON = re.compile(r'(?://.*\n)?\s*(?:\{\s*["}]|\[\s*[\[{]\s*["\[{\d-]|\[\s*\]|\[\s*[\[{]\s*\n)')
_TOML = re.compile(r"^[ \t]*(?:\[\[[\w. -]+\]\]|[\w\"-]+[ \t]*=[ \t]*\[)", re.MULTILINE)
_C = re.compile(
    r"\]\s*(?:[A-Z_]+\s*)?=\s*\{|^[ \t]*#[ \t]*(?:include|ifndef|define|pragma)\b", re.M
)


def read_grid(text: Text, settings: InputSettings) -> Grid | None:
    start = decode(next(text.chunks(1 << 14, report=False), b""))
    forms = {"JSON": _JSON.match, "C": _C.search, "TOML": _TOML.search}
    form = None if text.sheet else next((name for name in forms if forms[name](start)), None)
    if form == "C":
        read_c_array(grid := _load(text, form), settings)
    elif form:
        read_structured(grid := _load(text, form), settings)
    elif found := find_header(head := Head(text), settings):
        read_delimited(
            grid := _load(text, "workbook" if text.sheet else "text"), head.delimiter, *found
        )
    else:
        return None
    return grid


def _load(text: Text, form: str) -> Grid:
    data = b""
    for chunk in text.chunks(4 << 20):
        if len(data := data + chunk) > MAX_BYTES:
            cause = f"this pattern table is over {MAX_BYTES >> 20} MiB, which is the limit"
            raise GateproofError(cause, "split it into several files", text.name)
    return Grid(text.name, form, decode(data).removesuffix("\x1a"))
