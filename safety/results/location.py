"""From the place of a row, which only its reader understands, to a file and a line."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Protocol

from msgspec import Struct
from msgspec.structs import replace

from ..core.edges import Times
from .result import Finding

Lines = Callable[[Sequence[int]], Sequence[int | None]]
NO_ROW = -1  # the place of a finding that belongs to no row


class Location(Struct, frozen=True):
    time: int
    line: int | None
    pattern: str | None


class Locator(Protocol):
    file: str

    def locate(self, rule: str, times: Times, places: Times) -> Iterable[Location]:
        """Where these findings would point, for the waivers."""

    def placed(self, findings: Sequence[Finding], places: Sequence[int]) -> Iterable[Finding]: ...


class RowLocator:
    def __init__(self, file: str, lines: Lines | None = None, pattern: str | None = None) -> None:
        self.file = file
        self._lines = lines
        self._pattern = pattern

    def _lines_of(self, places: Sequence[int]) -> list[int | None]:
        rows = [place for place in places if place != NO_ROW]
        lines = dict(zip(rows, self._lines(rows), strict=True)) if self._lines and rows else {}
        return [lines.get(place) for place in places]

    def locate(self, rule: str, times: Times, places: Times) -> Iterator[Location]:
        for time, line in zip(times.tolist(), self._lines_of(places.tolist()), strict=True):
            yield Location(time, line, self._pattern)

    def placed(self, findings: Sequence[Finding], places: Sequence[int]) -> Iterator[Finding]:
        for finding, line in zip(findings, self._lines_of(places), strict=True):
            yield replace(finding, file=self.file, line=line, pattern=self._pattern)
