import random
import sys
from typing import Annotated

from typer import Option

from ..analysis.job import prepare
from ..core.errors import GateproofError
from ..spec.spec import load_spec
from . import options
from .destination import Destination, require_apart

_MOST_QUESTIONS = 100


def quiz(
    topology: options.Topology = None,
    spec: options.SpecFile = None,
    settings: options.Settings = None,
    seed: Annotated[
        int | None, Option(metavar="N", help="The same number gives the same quiz.")
    ] = None,
    count: Annotated[int, Option(metavar="N", help="How many questions.")] = 10,
    worksheet: Annotated[
        str | None, Option(metavar="FILE.html", help="Write the questions for print; ask nothing.")
    ] = None,
    key: Annotated[
        str | None, Option(metavar="FILE.html", help="Write their answers likewise.")
    ] = None,
    force: options.Force = False,
) -> None:
    """Ask questions about a leg (npc by default), or print them."""
    from ..output.teaching.lesson import worksheet_html
    from ..output.teaching.terminal_quiz import run_quiz

    if not 1 <= count <= _MOST_QUESTIONS:
        raise GateproofError("--count is out of range", f"give 1 to {_MOST_QUESTIONS}")
    loaded = load_spec(spec, topology, chosen := options.parse_settings(settings))
    job = prepare(loaded if loaded.model else load_spec(spec, "npc", chosen))
    seed = random.randrange(10_000) if seed is None else seed
    require_apart([worksheet, key])
    pages = [
        (Destination(file, force, job.spec.files, option), option == "--key")
        for option, file in (("--worksheet", worksheet), ("--key", key))
        if file
    ]
    for destination, is_key in pages:
        destination.text(worksheet_html(job, seed, count, is_key))
        destination.announce()
    if not pages:
        run_quiz(job, seed, count, Destination().lines, _ask)


def _ask(prompt: str) -> str | None:
    Destination().text(prompt)
    try:
        answer = sys.stdin.readline(200) if sys.stdin else ""
    except UnicodeDecodeError:
        return "?"
    if not (answer and sys.stdin.isatty()):
        Destination().text("\n")
    return answer or None
