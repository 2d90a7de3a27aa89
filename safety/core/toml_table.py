"""TOML files (specs, models, profiles) whose errors point at a line."""

import codecs
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from .errors import GateproofError, quoted, suggestion, unreadable

T = TypeVar("T")

FORMAT_VERSION = 1
MAX_BYTES = 1 << 20


class TomlTable(Struct, frozen=True):
    """A TOML table, or a caller's dict, that knows where it came from."""

    values: Mapping[str, Any]
    file: str | None = None
    text: str = ""
    path: tuple[str, ...] = ()
    first_line: int = 1  # of its entry, in a list of tables

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def __iter__(self) -> Iterator[str]:
        return iter(self.values)

    def __len__(self) -> int:
        return len(self.values)

    def error(self, key: str | None, cause: str, remedy: str) -> GateproofError:
        return GateproofError(cause, remedy, self.file, self.line(key))

    def line(self, key: str | None = None) -> int | None:
        return _line_of(self.text, self.path if key is None else (*self.path, key), self.first_line)

    def entries(self, key: str) -> list["TomlTable"]:
        """The tables of a list, each of which begins with a line [[key]]."""
        path = (*self.path, key)
        values = self.values.get(key, [])
        if not isinstance(values, list) or not all(isinstance(v, Mapping) for v in values):
            remedy = f"begin each with a line [[{'.'.join(path)}]], in double brackets"
            raise self.error(key, f"{key} must be a list of tables", remedy)
        lines = [
            number
            for number, line in enumerate(self.text.split("\n"), 1)
            if line.strip().startswith("[[") and _keys(line.strip("[ ").partition("]")[0]) == path
        ]
        return [
            replace(self, values=entry, path=path, first_line=line)
            for entry, line in zip(values, [*lines, *[1] * len(values)], strict=False)
        ]

    def allow(self, keys: Collection[str]) -> None:
        for key in self.values:
            if key not in keys:
                cause = f"unknown key {quoted(str(key))}{self._where}"
                raise self.error(str(key), cause, suggestion(str(key), keys))

    def get(self, key: str, kind: type[T], example: str) -> T | None:
        return self.require(key, kind, example) if key in self.values else None

    def require(self, key: str, kind: type[T], example: str) -> T:
        remedy = f"write it like this: {key} = {example}"
        if key not in self.values:
            raise self.error(None, f"{key} is missing{self._where}", remedy)
        try:
            return msgspec.convert(self.values[key], kind)
        except msgspec.ValidationError:
            raise self.error(key, f"{key}{self._where} has the wrong type", remedy) from None

    def table(self, key: str) -> "TomlTable":
        """The table under this key; an empty one if it is absent."""
        values = self.values.get(key, {})
        path = (*self.path, str(key))
        if not isinstance(values, Mapping) or not all(isinstance(name, str) for name in values):
            remedy = f"put its keys under a line [{'.'.join(path)}]"
            raise self.error(key, f"{key}{self._where} must be a table", remedy)
        return replace(self, values=values, path=path)

    def check_format(self) -> None:
        version = self.get("format", int, str(FORMAT_VERSION))
        if version not in (None, FORMAT_VERSION):
            cause = f"this file has format {version}; this gateproof reads format {FORMAT_VERSION}"
            raise self.error("format", cause, "upgrade gateproof")

    @property
    def _where(self) -> str:
        return f" in [{'.'.join(self.path)}]" if self.path else ""


def load(path: Path) -> TomlTable:
    file = str(path)
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise unreadable(file, error) from None
    if len(data) > MAX_BYTES:
        raise GateproofError("the file is over 1 MiB", "is it really a TOML file?", file)
    text = re.sub(r"\r+\n?", "\n", _decode(data))
    remedy = 'correct the TOML; text and times go in straight double quotes, as in "1 us"'
    try:
        return TomlTable(tomllib.loads(text), file, text)
    except (ValueError, RecursionError) as error:
        cause, _, place = str(error).partition(" (at ")
        found = re.search(r"line (\d+)", place)
        line = int(found[1]) if found else text.rstrip().count("\n") + 1
        raise GateproofError(f"not valid TOML: {cause}", remedy, file, line) from None


def built_in(package: str) -> Path:
    return Path(import_module(f"gateproof.{package}").__path__[0])


def load_named(
    name: str, folder: Path, package: str, noun: str, aliases: Mapping[str, str]
) -> TomlTable:
    """Load a built-in file of `package` by its name, or a user's file relative to `folder`."""
    names = sorted(path.stem for path in built_in(package).glob("*.toml"))
    if name.lower() in names:
        return load(built_in(package) / f"{name.lower()}.toml")
    if (alias := aliases.get(re.sub(r"[\s_-]", "", name.lower()))) in names:
        return load(built_in(package) / f"{alias}.toml")
    if name.lower().endswith(".toml") or "/" in name or "\\" in name:
        return load(folder / name)
    remedy = f"{suggestion(name, names)} (a file of your own ends in .toml)"
    raise GateproofError(f"unknown {noun} {quoted(name)}", remedy)


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def _line_of(text: str, path: tuple[str, ...], first: int) -> int | None:
    """The line that defines most of this key path. tomllib keeps no positions."""
    best, best_depth = None, 0
    section: tuple[str, ...] = ()
    for number, line in enumerate(text.split("\n")[first - 1 :], first):
        line = line.strip()
        if line.startswith("["):
            if 1 < first < number and line.startswith("[["):
                break
            keys = section = _keys(line.lstrip("[").partition("]")[0])
        elif "=" in line and not line.startswith("#"):
            keys = section + _keys(line.partition("=")[0])
        else:
            continue
        depth = min(len(keys), len(path))
        if depth > best_depth and keys[:depth] == path[:depth]:
            best, best_depth = number, depth
    return best


def _keys(dotted: str) -> tuple[str, ...]:
    parts = re.findall(r"\"([^\"]*)\"|'([^']*)'|([^.\s]+)", dotted)
    return tuple("".join(part) for part in parts)
