"""From levels, such as P, O and N, to the model's gate words."""

from collections.abc import Sequence

from msgspec.structs import replace

from ...circuit.model import Model, bare_level
from ...core.errors import GateproofError, listed, quoted, suggestion
from ...spec.input_settings import InputSettings
from ...spec.limits import Limits
from .grid import Cell, Grid
from .pattern import Command

OFF = "off"  # every gate of the leg, as in six-step commutation
_ALIASES = {"0": "O", "+": "P", "1": "P", "+1": "P", "-": "N", "-1": "N", "0+": "O+", "0-": "O-"}


def level_words(model: Model, scheme: str | None, file: str | None = None) -> dict[str, int]:
    schemes = dict(model.schemes)
    if not schemes:
        remedy = 'add them to the model: [levels], then P = "1100" and so on'
        raise GateproofError(f"the model {model.name} has no words for levels", remedy, file)
    if scheme is None and "" not in schemes:
        cause = f"on {model.name}, the gates of a level depend on the scheme"
        raise GateproofError(
            cause, f"add --set scheme= with {listed(list(schemes), last='or')}", file
        )
    if (scheme or "").lower() not in schemes:
        remedy = suggestion(scheme or "", schemes) if any(schemes) else "remove scheme"
        raise GateproofError(f"{model.name} has no scheme {quoted(scheme or '')}", remedy, file)
    return dict(schemes[(scheme or "").lower()])


def require_dead_band(grid: Grid, settings: InputSettings) -> int:
    if settings.dead_band is None:
        cause = "this table gives levels, so its gates depend on the timer's dead band"
        raise grid.error(grid.header, cause, "give it, as in --set dead_band=1.5us")
    return settings.dead_band


class Levels:
    def __init__(self, grid: Grid, model: Model, settings: InputSettings) -> None:
        self._grid = grid
        self.words = level_words(model, settings.scheme, grid.file)
        self.order = list(dict.fromkeys(map(bare_level, self.words)))
        self.words[OFF] = 0

    def read(self, column: int, cell: Cell, text: str) -> str:
        text = text.replace("−", "-")
        # Without its sign, 1 could count from the middle or from the bottom.
        signed = {"+": "P", "-": "N"}.get(text[:1], "?") + text[1:]
        level = signed if signed in self.words else _ALIASES.get(text, text.upper())
        if level in self.words or text.lower() == OFF:
            return level if level in self.words else OFF
        if bare_level(level) not in self.order:
            raise self._grid.bad_cell(
                column, cell, "a level", f"use {listed(self.order, last='or')}"
            )
        return bare_level(level)

    def worded(self, commands: Sequence[Command], period: int, repeats: bool) -> list[Command]:
        """Give each command its word.

        Where O has two words, it takes that of the level beside it. Between P and N, it changes
        from the one to the other halfway.
        """
        worded = []
        for index, command in enumerate(commands):
            level = command.level or ""
            if level in self.words:
                worded.append(replace(command, word=self.words[level]))
                continue
            (before, began), (after, ends) = (
                self._beside(commands, index, step, period, repeats) for step in (-1, 1)
            )
            middle = (began + ends) // 2
            end = commands[index + 1].start if index + 1 < len(commands) else period
            sides = [
                (command.start, (before if command.start < middle else after) or before or after)
            ]
            if before and after and before != after and command.start < middle < end:
                sides.append((middle, after))
            for start, side in sides:
                worded.append(replace(command, start=start, word=self.words[level + (side or "+")]))
        return worded

    def _beside(
        self, commands: Sequence[Command], index: int, step: int, period: int, repeats: bool
    ) -> tuple[str, int]:
        """The side of the next other level in this direction, and where the run of O ends."""
        own = commands[index].level or ""
        for distance in range(1, len(commands)):
            turn, other = divmod(index + step * distance, len(commands))
            if turn and not repeats:
                break
            if (level := commands[other].level or "") not in (own, OFF):
                turn, border = divmod(index + step * distance + (step < 0), len(commands))
                is_above = self.order.index(bare_level(level)) < self.order.index(own)
                side = level.removeprefix(bare_level(level))
                return side or "-+"[is_above], commands[border].start + turn * period
        return "", 0


def settling_dwell(limits: Limits, dead_band: int | None) -> int:
    """In picoseconds, for a table with no times: long enough for all gates to settle."""
    waits = limits.turn_off_delay + limits.turn_on_delay + (dead_band or limits.dead_time_min)
    dwell: int = 10 ** len(
        str(2 * (waits + max(limits.idle_time, limits.min_pulse, limits.dead_time_min)))
    )
    return dwell
