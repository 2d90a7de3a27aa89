from typing import Annotated

from typer import Option

from ..analysis.job import prepare
from ..spec.spec import load_spec
from . import options
from .destination import Destination

_USUAL = ("npc", "tnpc", "anpc")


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
    from ..output.teaching.lesson import lesson_html

    chosen = options.parse_settings(settings)
    has_own = not topologies and load_spec(spec, None, chosen).model is not None
    names: list[str | None] = [None] if has_own else list(dict.fromkeys(topologies or _USUAL))
    jobs = [prepare(load_spec(spec, name, chosen)) for name in names]
    destination = Destination(output, force, [file for job in jobs for file in job.spec.files])
    destination.text(lesson_html(jobs, seed))
    destination.announce()
