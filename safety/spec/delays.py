"""The least dead time, from the delays in data sheets."""

import math
from fractions import Fraction

from ..core.toml_table import TomlTable
from ..core.units import format_duration, nearest
from .limits import read_time
from .values import ratio

DELAY_KEYS = ("td_off_max", "td_on_min", "t_pd_max", "t_pd_min")
_USUAL_MARGIN = Fraction("1.2")


def derived_dead_time(table: TomlTable) -> tuple[int, str]:
    """In picoseconds, and the sum in words."""
    table.allow((*DELAY_KEYS, "margin"))
    for key in DELAY_KEYS:
        if key not in table:
            raise table.error(None, f"{key} is missing in [delays]", f'add it: {key} = "100 ns"')
    delays = {key: nearest(read_time(table, key)) for key in DELAY_KEYS}
    off, on, slowest, fastest = delays.values()
    margin = ratio(table, "margin", _USUAL_MARGIN)
    if not 1 <= margin <= 10:
        raise table.error("margin", "margin is outside 1 to 10", "it is a factor: margin = 1.2")
    if fastest > slowest:
        raise table.error("t_pd_min", "t_pd_min is longer than t_pd_max", "swap or correct them")
    dead_time = math.ceil(margin * (off - on + slowest - fastest))
    if dead_time <= 0:
        cause = "by these delays a switch is off before the next one can turn on"
        raise table.error("td_on_min", cause, "check them, or set dead_time_min in [limits]")
    terms = [f"{key} {format_duration(delay)}" for key, delay in delays.items()]
    total = "{:g} × (({} - {}) + ({} - {}))".format(float(margin), *terms)
    return dead_time, f"dead_time_min = {total} = {format_duration(dead_time)}"
