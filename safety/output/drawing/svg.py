"""Building SVG. Whatever is not `Markup` is escaped."""

from collections.abc import Iterable

from markupsafe import Markup, escape

from ...core.errors import printable

Spot = tuple[float, float]


def number(value: float) -> str:
    return f"{value:.3f}".rstrip("0").rstrip(".")


def _escaped(value: object) -> Markup:
    if isinstance(value, Markup):
        return value
    return escape(number(value) if isinstance(value, float) else printable(str(value)))


def tag(name: str, css: str, /, *children: str, **attributes: object) -> Markup:
    """`css` is its class. An underscore in an attribute's name stands for a hyphen."""
    given = {"class": css or None, **attributes}
    pairs = "".join(
        f' {key.replace("_", "-")}="{_escaped(value)}"'
        for key, value in given.items()
        if value is not None
    )
    inside = "".join(map(_escaped, children))
    return Markup(f"<{name}{pairs}>{inside}</{name}>" if inside else f"<{name}{pairs}/>")


def joined(parts: Iterable[Markup]) -> Markup:
    return Markup("").join(parts)


def path(css: str, lines: Iterable[Iterable[Spot]]) -> Markup:
    moves = ("M" + "L".join(f"{number(x)} {number(y)}" for x, y in line) for line in lines)
    return tag("path", css, d="".join(moves))


def percent(share: float) -> str:
    return f"{number(100 * share)}%"
