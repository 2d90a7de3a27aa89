"""Lines of styled text. They hold no markup, so a user's text can never be taken for any."""

from collections.abc import Iterable, Iterator, Sequence

from msgspec import Struct
from rich.cells import cell_len

from ...core.errors import printable
from .result_tables import Table


class Line(Struct, frozen=True):
    text: str = ""
    lead: str = ""  # comes before the text, in the style
    style: str = ""
    indent: int = 0
    wraps: bool = True

    def __str__(self) -> str:
        return f"{' ' * self.indent}{printable(self.lead + self.text)}".rstrip()


def heading(title: str) -> Iterator[Line]:
    yield Line()
    yield Line(lead=title, style="bold")


def table(
    rows: Sequence[Sequence[str]], right: Iterable[int] = (), head: bool = True
) -> list[Line]:
    """Columns whose index is in `right` are aligned to the right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    to_right = set(right)
    texts = [
        "  ".join(
            " " * (width - cell_len(cell)) + cell
            if index in to_right
            else cell + " " * (width - cell_len(cell))
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in cells
    ]
    lines = [Line(text, indent=2, wraps=False) for text in texts]
    if head:
        lines[0] = Line(lead=texts[0], style="dim", indent=2, wraps=False)
    return lines


def titled(content: Table) -> Iterator[Line]:
    """Nothing, if it has no rows."""
    if len(content.rows) > 1:
        yield from heading(content.title)
        yield from table(content.rows, content.right)


def plain(lines: Iterable[Line]) -> str:
    return "".join(f"{line}\n" for line in lines)
