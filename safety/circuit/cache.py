"""Keeping what is slow to derive between runs. An entry that is at all doubtful is derived anew."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import msgspec

T = TypeVar("T")

_MOST_BYTES = 4 << 20


def folder() -> Path:
    from platformdirs import user_cache_path

    return Path(os.environ.get("GATEPROOF_CACHE") or user_cache_path("gateproof", False))


def cached(question: str, kind: Any, answer: Callable[[], T]) -> T:
    """`question` must hold all that the answer depends on."""
    key = hashlib.sha256(question.encode(errors="backslashreplace")).hexdigest().encode()
    path = folder() / f"{key[:32].decode()}.txt"
    with suppress(OSError, msgspec.MsgspecError):
        if path.is_file() and path.stat().st_size <= _MOST_BYTES:
            seal, _, content = path.read_bytes().partition(b"\n")
            if seal == _seal(key, content):
                known: T = msgspec.json.decode(content, type=kind)
                return known
    content = msgspec.json.encode(found := answer())
    with suppress(OSError):  # a run that cannot write is only slower
        path.parent.mkdir(0o700, parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_bytes(_seal(key, content) + b"\n" + content)
        draft.replace(path)
    return found


def _seal(key: bytes, content: bytes) -> bytes:
    return hashlib.sha256(key + content).hexdigest().encode()
