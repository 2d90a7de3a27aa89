"""The `[[waiver]]` entries: findings that the user accepts, each with a reason."""

from msgspec import Struct

from ..core.errors import quoted
from ..core.toml_table import TomlTable
from ..core.units import FOREVER, NEVER, nearest, parse_time

_SCOPE_KEYS = ("input", "leg", "pattern", "line", "from", "to")


class Waiver(Struct, frozen=True):
    table: TomlTable
    rule: str
    reason: str
    input: str | None
    leg: str | None
    pattern: str | None
    line: int | None
    start: int
    end: int

    @property
    def scope(self) -> str:
        parts = [f"{key} {self.table.values[key]}" for key in _SCOPE_KEYS if key in self.table]
        return ", ".join(parts) or "everywhere"


def read_waivers(root: TomlTable) -> tuple[Waiver, ...]:
    return tuple(map(_waiver, root.entries("waiver")))


def _waiver(table: TomlTable) -> Waiver:
    table.allow(("rule", "reason", *_SCOPE_KEYS))
    reason = table.require("reason", str, '"why this is safe"').strip()
    if not reason:
        raise table.error("reason", "this waiver has no reason", "say why the finding is safe")
    if (pattern := table.get("input", str, '"tables/*.csv"')) and not pattern.strip("./"):
        raise table.error("input", f"{quoted(pattern)} is a folder", 'write input = "tables/*.csv"')
    return Waiver(
        table,
        rule=table.require("rule", str, '"dead-time-long"'),
        reason=reason,
        input=pattern,
        leg=table.get("leg", str, '"A"'),
        pattern=table.get("pattern", str, '"brake"'),
        line=table.get("line", int, "12"),
        start=_instant(table, "from") if "from" in table else NEVER,
        end=_instant(table, "to") if "to" in table else FOREVER,
    )


def _instant(table: TomlTable, key: str) -> int:
    text = str(table.values[key]).strip()
    try:
        return nearest(parse_time(text.removeprefix("-"))) * (-1 if text[0] == "-" else 1)
    except ValueError as error:
        cause = f"{key} = {quoted(text)} {error}"
        raise table.error(key, cause, f'write it like this: {key} = "1.5 ms"') from None
