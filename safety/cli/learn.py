from typing import Annotated

from typer import Option

from .. import api
from . import options
from .destination import write_document


def learn(
    output: Annotated[str, Option(metavar="FILE", help="Where the page goes.")] = "lesson.html",
    topologies: Annotated[
        list[str] | None,
        Option(
            "--topology", metavar="NAME|FILE", help="It may be repeated. Default: npc, tnpc, anpc."
        ),
    ] = None,
    spec: options.SpecFile = None,
    settings: options.Settings = None,
    seed: Annotated[int, Option(metavar="N", help="Chooses the exercises.")] = 1,
    force: options.Force = False,
) -> None:
    """Write an interactive lesson as one page that works offline."""
    request = api.Request(spec, None, options.parse_settings(settings))
    write_document(api.lesson(topologies or [], request, seed), output, force).announce()
