"""A thyristor circuit. Its order of firing follows from how it is wired to the mains."""

import re

from msgspec import Struct

from ..core.errors import quoted
from ..core.toml_table import TomlTable

MAX_THYRISTORS = 12


class Thyristor(Struct, frozen=True):
    name: str
    sign: int  # 1 if its anode is at the line
    natural: float  # where a diode would take over, in degrees after the first line rises through 0
    heir: str | None  # takes its current over; None if that only ends with the half-wave
    span: float  # the degrees until then


class Bridge(Struct, frozen=True):
    name: str
    lines: dict[str, float]  # with their lags
    thyristors: tuple[Thyristor, ...]  # in the order of firing

    @property
    def names(self) -> list[str]:
        return [thyristor.name for thyristor in self.thyristors]

    @property
    def spacing(self) -> float:
        return 360 / len(self.thyristors)

    @property
    def needs_second_pulse(self) -> bool:
        """The current passes two thyristors, so from 0 it starts only if both are fired."""
        return len({t.sign for t in self.thyristors if t.heir}) == 2


def is_bridge(model: TomlTable | None) -> bool:
    return model is not None and "thyristors" in model


def read_bridge(root: TomlTable) -> Bridge:
    root.check_format()
    root.allow(("format", "name", "description", "lines", "thyristors"))
    table = root.table("thyristors")
    lines = {name: root.table("lines").require(name, float, "120") for name in root.table("lines")}
    if not 2 <= len(table) <= MAX_THYRISTORS or not all(0 <= lag < 360 for lag in lines.values()):
        cause = f"a model has 2 to {MAX_THYRISTORS} thyristors, and lines that lag by 0 to 359°"
        raise root.error("thyristors", cause, "start from models/b6c.toml")
    groups: dict[tuple[str, int], list[tuple[float, str, str]]] = {}
    for name in table:
        table.table(name).allow(("from", "to"))
        anode, cathode = (table.table(name).require(key, str, '"L1"') for key in ("from", "to"))
        if (anode in lines) == (cathode in lines) or not re.fullmatch(r"\w+", name):
            cause = f"{quoted(name)} needs a plain name, and just one end at a line"
            raise table.error(name, cause, 'write V1 = { from = "L1", to = "DC+" }')
        line, node, sign = (anode, cathode, 1) if anode in lines else (cathode, anode, -1)
        groups.setdefault((node, sign), []).append((lines[line], line, name))
    found = []
    for (_, sign), group in groups.items():
        group.sort()
        span = min(360 / len(group), 180)
        for index, (lag, _, name) in enumerate(group):
            natural = (lag + 90 * (2 - sign) - span / 2) % 360
            heir = group[(index + 1) % len(group)][2] if len(group) > 1 else None
            found.append(Thyristor(name, sign, natural, heir, span))
    found.sort(key=lambda thyristor: thyristor.natural)
    bridge = Bridge(root.require("name", str, '"my-bridge"'), lines, tuple(found))
    offsets = [t.natural - index * bridge.spacing for index, t in enumerate(found)]
    if max(offsets) - min(offsets) > 1e-6:
        cause = "these thyristors do not fire one by one at equal spacing"
        raise root.error("thyristors", cause, "check the lags, and each from and to")
    return bridge
