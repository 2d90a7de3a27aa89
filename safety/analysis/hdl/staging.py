"""Copies of the sources in one folder, under plain names, so that no path needs quoting."""

import hashlib
import re
from pathlib import Path

from ...core.errors import GateproofError, quoted
from .hdl_settings import Hdl

MOST_BYTES = 32 << 20
MOST_FILES = 500
LANGUAGES = {".v": "verilog", ".sv": "systemverilog", ".vhd": "vhdl", ".vhdl": "vhdl"}
LANGUAGES |= {".vh": "verilog", ".svh": "systemverilog"}

_REFERENCE = re.compile(rb'(`include\s*|\$readmem[bh]\s*\(\s*)"([^"\r\n]+)"')
_STAGED = re.compile(r"\bgateproof_(\d+)\.\w+")


class WorkFolder:
    def __init__(self, hdl: Hdl, folder: Path) -> None:
        self.folder = folder
        self._hdl = hdl
        self._originals: list[Path] = []
        self._names: dict[Path, str] = {}
        self._bytes = 0
        self.digests: dict[str, str] = {}
        for path in hdl.sources:
            if path.suffix.lower() not in LANGUAGES:
                cause = f"the language of {quoted(path.name)} is not known"
                raise hdl.table.error("sources", cause, "end its name in .v, .sv, .vhd or .vhdl")
        self.sources = list(dict.fromkeys(self._copy(path) for path in hdl.sources))

    def original(self, name: str) -> str | None:
        found = _STAGED.search(name)
        return str(self._originals[int(found[1])]) if found else None

    def restore(self, text: str) -> str:
        return _STAGED.sub(lambda found: self._originals[int(found[1])].name, text)

    def _copy(self, path: Path) -> str:
        table = self._hdl.table
        try:
            if (resolved := path.resolve()) in self._names:
                return self._names[resolved]
            with path.open("rb") as stream:
                content = stream.read(MOST_BYTES + 1)
        except (OSError, ValueError) as error:
            cause = f"cannot read {quoted(str(path), 200)}: {getattr(error, 'strerror', error)}"
            raise table.error("sources", cause, "paths count from the spec's folder") from None
        self._bytes += len(content)
        if self._bytes > MOST_BYTES or len(self._names) >= MOST_FILES:
            cause = f"the sources are past the limit of {MOST_FILES} files and 32 MiB"
            raise GateproofError(cause, "list only those of the gate driver", str(path))
        suffix = path.suffix.lower() if path.suffix.lower() in LANGUAGES else ".txt"
        name = self._names[resolved] = f"gateproof_{len(self._originals)}{suffix}"
        self._originals.append(path)
        self.digests[str(path)] = hashlib.sha256(content).hexdigest()

        def redirect(found: re.Match[bytes]) -> bytes:
            wanted = found[2].decode(errors="replace").replace("\0", "")
            for folder in (path.parent, *self._hdl.include_dirs, Path(table.file or "").parent):
                if (folder / wanted).is_file():
                    return found[1] + f'"{self._copy(folder / wanted)}"'.encode()
            return found[0]  # it may be in a comment, or in a branch that is not taken

        (self.folder / name).write_bytes(_REFERENCE.sub(redirect, _plain(content)))
        return name


def _plain(content: bytes) -> bytes:
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        content = content.decode("utf-16", errors="replace").encode()
    return re.sub(rb"\r+\n?", b"\n", content.removeprefix(b"\xef\xbb\xbf")) + b"\n"
