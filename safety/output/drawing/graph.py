"""The allowed words as a graph: a row for each number of switches that are on."""

from collections.abc import Mapping, Sequence

from markupsafe import Markup

from ...circuit.model import Model
from .svg import tag

_ROW = 84


def state_graph(
    model: Model, words: Sequence[int], moves: Mapping[tuple[int, int], bool]
) -> Markup:
    """A move is true if it is safe, and false if it is only advised against."""
    rows: dict[int, list[int]] = {}
    for word in sorted(words, key=lambda word: (-word.bit_count(), -int(model.spell(word), 2))):
        rows.setdefault(word.bit_count(), []).append(word)
    box = 8 * len(model.names) + 14
    width = max(max(map(len, rows.values())) * (box + 8), 320)
    at = {
        word: (width * (place + 0.5) / len(row), _ROW * depth + 22)
        for depth, row in enumerate(rows.values())
        for place, word in enumerate(row)
    }
    lines = [
        tag(
            "line",
            "move" + ("" if is_safe and moves[new, old] else " advised-against"),
            **dict(zip(("x1", "y1", "x2", "y2"), (*at[old], *at[new]), strict=True)),
            data_ends=f"{old} {new}",
        )
        for (old, new), is_safe in moves.items()
        if old < new
    ]
    nodes = [
        tag(
            "g",
            "state",
            tag("rect", "", x=x - box / 2, y=y - 17, width=box, height=34, rx=6),
            tag("text", "middle", model.spell(word), x=x, y=y + 4.5),
            role="button",
            tabindex=0,
            data_word=word,
        )
        for word, (x, y) in at.items()
    ]
    size = {"viewBox": f"0 0 {width} {_ROW * (len(rows) - 1) + 44}"}
    style = f"max-width:{width * 1.2:.0f}px;min-width:{width * 0.75:.0f}px"
    return tag(
        "svg", "graph", *lines, *nodes, **size, style=style, role="group", aria_label="States"
    )
