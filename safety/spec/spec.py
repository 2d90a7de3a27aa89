"""Loading a spec. Names of switches, signals and rules are checked by the layers that know them."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import document
from ..document import Table
from ..errors import GateproofError
from .limits import LIMIT_KEYS, Limits, merge_limits
from .reading import INPUT_KEYS, InputSettings, merge_input
from .waivers import Waiver, read_waivers

SpecSource = str | os.PathLike[str] | Mapping[str, Any] | None

DEFAULT_PROFILE = "igbt"
_KEYS = (
    "format",
    "topology",
    "profile",
    "limits",
    "legs",
    "converter",
    "input",
    "severity",
    "waiver",
    "timer",
    "hdl",
)


@dataclass(frozen=True)
class Spec:
    model: Table | None
    limits: Limits  # with the margin for skew
    bare_limits: Limits
    chosen_limits: Mapping[str, Table]  # the limits that the user set, and where
    input: InputSettings
    legs: Table
    converter: Table
    severity: Table
    timer: Table
    hdl: Table
    waivers: tuple[Waiver, ...]
    notes: tuple[str, ...]
    files: tuple[str, ...]  # every file that the settings came from


def load_spec(
    source: SpecSource = None,
    topology: str | os.PathLike[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    project_settings: Table | None = None,
) -> Spec:
    """`settings` (keys of [limits] and [input]) override the project's, and those the spec."""
    if source is None or isinstance(source, Mapping):
        root, folder = Table(source or {}), Path()
    else:
        root, folder = document.load(Path(source)), Path(source).parent
    root.check_format()
    _refuse_misplaced(root)
    root.allow(_KEYS)
    overrides = [project_settings or Table({}), Table(settings or {})]
    for table in overrides:
        table.allow(LIMIT_KEYS + INPUT_KEYS)

    if topology is not None:
        model: Table | None = load_model_table(os.fspath(topology))
    else:
        model = _named(root, "topology", folder, "models")
    profiles = [document.load_named(DEFAULT_PROFILE, folder, "specs", "profile")]
    if (profile := _named(root, "profile", folder, "specs")) is not None:
        profile.check_format()
        profile.allow(("format", "caution", "limits"))
        profiles.append(profile)
    caution = profiles[-1].get("caution", str, '"text"')

    chosen_limits = _chosen(root.table("limits"), overrides, LIMIT_KEYS)
    limits = merge_limits([table.table("limits") for table in profiles], chosen_limits)
    reading = merge_input(_chosen(root.table("input"), overrides, INPUT_KEYS))
    return Spec(
        model=model,
        limits=limits.with_skew(reading.skew),
        bare_limits=limits,
        chosen_limits=chosen_limits,
        input=reading,
        legs=root.table("legs"),
        converter=root.table("converter"),
        severity=root.table("severity"),
        timer=root.table("timer"),
        hdl=root.table("hdl"),
        waivers=read_waivers(root),
        notes=(caution,) if caution else (),
        files=tuple(table.file for table in (root, model, *profiles) if table and table.file),
    )


def load_model_table(topology: str) -> Table:
    return document.load_named(topology, Path(), "models", "topology")


def _named(root: Table, key: str, folder: Path, package: str) -> Table | None:
    name = root.get(key, str, '"name"')
    try:
        return None if name is None else document.load_named(name, folder, package, key)
    except GateproofError as error:
        if error.file is not None:
            raise
        raise root.error(key, error.cause, error.remedy) from None


def _chosen(section: Table, overrides: list[Table], keys: tuple[str, ...]) -> dict[str, Table]:
    _refuse_misplaced(section)
    section.allow(keys)
    return {key: table for table in (section, *overrides) for key in keys if key in table}


def _refuse_misplaced(table: Table) -> None:
    homes = {("limits",): LIMIT_KEYS, ("input",): INPUT_KEYS, (): ("topology", "profile")}
    for home, keys in homes.items():
        for key in table:
            if key in keys and table.path != home:
                where = f"under a line [{home[0]}]" if home else "above the first [table]"
                raise table.error(key, f"{key} is in the wrong table", f"move it {where}")
