"""The project file, which lists a repository's inputs with their specs."""

import glob
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from msgspec import Struct

from ..core import toml_table
from ..core.errors import quoted
from ..core.toml_table import TomlTable
from .spec import Spec, load_spec

PROJECT_FILE = "gateproof.toml"


class Entry(Struct, frozen=True):
    table: TomlTable
    folder: Path

    def paths(self) -> list[str]:
        is_one = isinstance(self.table.values.get("inputs"), str)
        example = '["tables/*.csv"]'
        patterns = (
            [self.table.values["inputs"]]
            if is_one
            else self.table.require("inputs", list[str], example)
        )
        if not patterns:
            raise self.table.error("inputs", "inputs is empty", f"list some: inputs = {example}")
        found: list[str] = []
        for pattern in patterns:
            # Path.glob takes no absolute pattern, and also finds hidden files.
            names = glob.glob(pattern, root_dir=self.folder, recursive=True)  # noqa: PTH207
            files = sorted(
                str(self.folder / name) for name in names if (self.folder / name).is_file()
            )
            if not files:
                remedy = "correct or remove it; it counts from this file's folder"
                raise self.table.error("inputs", f"{quoted(pattern)} matches no file", remedy)
            found += files
        return list(dict.fromkeys(found))

    def flag(self, key: str) -> bool:
        return bool(self.table.get(key, bool, "true"))

    def spec(self, settings: Mapping[str, Any]) -> Spec:
        name, topology = (self.table.get(key, str, '"name"') for key in ("spec", "topology"))
        if topology and Path(topology).stem != topology:
            topology = str(self.folder / topology)
        source = self.folder / name if name else None
        return load_spec(source, topology, settings, self.table.table("set"))


def find_project() -> list[Entry] | None:
    """From the nearest project file, here or above."""
    for absolute in (Path.cwd(), *Path.cwd().parents):
        folder = Path(os.path.relpath(absolute))
        if (folder / PROJECT_FILE).is_file():
            return _entries(toml_table.load(folder / PROJECT_FILE), folder)
        if (folder / "pyproject.toml").is_file():
            tools = toml_table.load(folder / "pyproject.toml").table("tool")
            if "gateproof" in tools:
                return _entries(tools.table("gateproof"), folder)
    return None


def _entries(root: TomlTable, folder: Path) -> list[Entry]:
    root.check_format()
    root.allow(("format", "check"))
    tables = root.entries("check")
    if not tables:
        remedy = f'add [[{".".join([*root.path, "check"])}]] with inputs = [...] and spec = "..."'
        raise root.error(None, "the project lists nothing to check", remedy)
    for table in tables:
        table.allow(("inputs", "spec", "topology", "set", "strict", "merge", "stress"))
    return [Entry(table, folder) for table in tables]
