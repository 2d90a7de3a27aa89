from typing import Annotated

from typer import Argument

from .. import api
from . import options
from .destination import Destination


def explain(
    subject: Annotated[
        str | None, Argument(metavar="RULE|TOPOLOGY", help="Without it, the rules are listed.")
    ] = None,
    words: Annotated[
        list[str] | None, Argument(metavar="[WORD]...", help=options.WORD_HELP)
    ] = None,
    spec: options.SpecFile = None,
    settings: options.Settings = None,
) -> None:
    """Explain a rule, draw a gate word, or walk through several."""
    request = api.Request(spec, None, options.parse_settings(settings))
    Destination().lines(api.explain(subject, words or [], request))
