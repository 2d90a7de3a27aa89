from typing import Annotated

from typer import Argument, Exit

from ..analysis.job import circuit_of
from ..output.reports.json_report import SCHEMA, as_json
from ..output.reports.lines import Line
from ..spec.spec import load_spec
from . import options
from .destination import Destination


def plan(
    topology: options.TopologyArgument,
    start: Annotated[str, Argument(metavar="FROM", help=options.WORD_HELP)],
    goal: Annotated[str, Argument(metavar="TO", help=options.WORD_HELP)],
    spec: options.SpecFile = None,
    settings: options.Settings = None,
    output_format: options.FormatOption = options.Format.TEXT,
) -> None:
    """Print the fastest safe sequence between two words."""
    from ..output.reports.repair_report import plan_lines
    from ..synthesis.repair.planner import Planner, read_word

    loaded = load_spec(spec, topology, options.parse_settings(settings))
    circuit = circuit_of(loaded)
    words = [read_word(circuit, text, loaded.input.scheme) for text in (start, goal)]
    planner = Planner(circuit, loaded.limits)
    steps, (start, goal) = planner.plan(*words), map(circuit.model.spell, words)
    if output_format is options.Format.JSON:
        Destination().text(as_json({"schema": SCHEMA, "from": start, "to": goal, "steps": steps}))
    elif steps is None:
        Destination().lines([Line(f"No safe sequence leads from {start} to {goal}.")])
    else:
        Destination().lines(plan_lines(start, goal, steps, planner.breaks_advisory))
    raise Exit(1 if steps is None else 0)
