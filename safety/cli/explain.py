from typing import Annotated

from typer import Argument

from ..analysis.job import circuit_of
from ..core.errors import GateproofError, quoted, suggestion
from ..rules.catalog import EVERY_RULE
from ..spec.spec import load_spec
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
    from ..output.teaching.rule_page import index_lines, rule_lines
    from ..output.teaching.word_page import walk_lines, word_lines
    from ..synthesis.repair.planner import any_word

    rule = (subject or "").lower().replace("_", "-")
    if subject and words and rule not in EVERY_RULE:
        loaded = load_spec(spec, subject, options.parse_settings(settings))
        circuit = circuit_of(loaded)
        read = [any_word(circuit.model, text, loaded.input.scheme) for text in words]
        is_walk = len(read) > 1
        Destination().lines(
            walk_lines(circuit, loaded.limits, read) if is_walk else word_lines(circuit, *read)
        )
    elif words or spec or settings:
        remedy = "give the rule alone, or a topology and words: gateproof explain npc 1100 0100"
        raise GateproofError("a rule is explained with its own example and limits", remedy)
    elif subject and rule not in EVERY_RULE:
        nearest = suggestion(rule, EVERY_RULE)
        nearest = nearest if nearest.endswith("?") else "`gateproof explain` lists them"
        remedy = f"{nearest} (a topology needs a word, as in npc 1110)"
        raise GateproofError(f"unknown rule {quoted(subject)}", remedy)
    else:
        Destination().lines(rule_lines(rule) if subject else index_lines())
