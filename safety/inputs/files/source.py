"""The bytes of an input: a file, a gzipped file or a pipe, readable any number of times."""

import gzip
import hashlib
import os
import stat
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from functools import cached_property, partial
from pathlib import Path

from ...core.errors import GateproofError, unreadable
from . import size_limits

STANDARD_INPUT = "-"
ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)
Progress = Callable[[float], None]

# Once this much is unpacked, the ratio so far tells well enough what the whole will be.
_RATIO_SAMPLE_BYTES = 64 << 20


def digest_of(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise unreadable(str(path), error) from None


class Source:
    def __init__(self, path: str, cleanup: ExitStack, progress: Progress | None = None) -> None:
        self.name = "<stdin>" if path == STANDARD_INPUT else path
        self.progress = progress or (lambda share: None)
        self.cleanup = cleanup
        try:
            self._path = self._as_given = self._rereadable(path)
            self._size = self._path.stat().st_size
            with self._path.open("rb") as stream:
                self._gzipped = stream.read(2) == b"\x1f\x8b"
        except OSError as error:
            raise unreadable(self.name, error) from None
        except ValueError:
            raise GateproofError("this is not a valid path", "check the path", path) from None

    def _rereadable(self, path: str) -> Path:
        if path == STANDARD_INPUT:
            if sys.stdin is None or sys.stdin.isatty():
                raise GateproofError("nothing is piped in", "pipe a capture in, or give a file")
            return self._spool(iter(partial(sys.stdin.buffer.read, 1 << 20), b""))
        if stat.S_ISREG(Path(path).stat().st_mode):
            return Path(path)
        with Path(path).open("rb") as stream:
            if not stat.S_ISFIFO(os.fstat(stream.fileno()).st_mode):
                raise GateproofError("this is a device", "give a file or a pipe", path)
            return self._spool(iter(partial(stream.read, 1 << 20), b""))

    def digest(self) -> str:
        return digest_of(self._as_given)

    def temporary(self, name: str) -> Path:
        folder = tempfile.TemporaryDirectory(prefix="gateproof-", ignore_cleanup_errors=True)
        return Path(self.cleanup.enter_context(folder)) / name

    def _spool(self, chunks: Iterable[bytes]) -> Path:
        path = self.temporary("input")
        with path.open("wb") as stream:
            for chunk in chunks:
                stream.write(chunk)
                if stream.tell() > size_limits.UNPACKED_BYTES:
                    raise size_limits.too_large(self.name, size_limits.UNPACKED_BYTES)
        return path

    def unpacked(self) -> Path:
        """A plain file with these bytes, for formats that need to seek."""
        if self._gzipped:
            self._path, self._gzipped = self._spool(self.chunks(1 << 20)), False
            self._size = self._path.stat().st_size
        return self._path

    @cached_property
    def archive(self) -> zipfile.ZipFile:
        try:
            archive = self.cleanup.enter_context(zipfile.ZipFile(self.unpacked()))
        except ZIP_ERRORS:
            cause = "the zip data are damaged or cut short"
            raise GateproofError(cause, "copy or save the file again", self.name) from None
        if sum(member.file_size for member in archive.infolist()) > size_limits.UNPACKED_BYTES:
            raise size_limits.too_large(self.name, size_limits.UNPACKED_BYTES)
        return archive

    def head(self, size: int) -> bytes:
        return next(self.chunks(size, report=False), b"")

    def chunks(self, size: int, start: int = 0, report: bool = True) -> Iterator[bytes]:
        """The unpacked bytes. Every chunk but the last has the full size."""
        try:
            with self._path.open("rb") as packed:
                stream = gzip.GzipFile(fileobj=packed) if self._gzipped else packed
                stream.seek(start)
                while chunk := stream.read(size):
                    share = packed.tell() / max(self._size, 1)
                    if self._gzipped:
                        self._limit(stream.tell(), share)
                    if report:
                        self.progress(share)
                    yield chunk
        except (EOFError, zlib.error, gzip.BadGzipFile):
            cause = "the gzip data are damaged or cut short"
            raise GateproofError(cause, "copy or pack the file again", self.name) from None
        except OSError as error:
            raise unreadable(self.name, error) from None

    def _limit(self, unpacked: int, share: float) -> None:
        expected = unpacked / share if unpacked > _RATIO_SAMPLE_BYTES else unpacked
        if expected > size_limits.UNPACKED_BYTES:
            raise size_limits.too_large(self.name, size_limits.UNPACKED_BYTES)
