from ..check.job import circuit_of
from ..report.machine import as_json
from ..report.states import states_document, states_lines
from ..spec.spec import load_spec
from . import options
from .output import Output


def states(
    topology: options.TopologyArgument, output_format: options.FormatOption = options.Format.TEXT
) -> None:
    """List a topology's states, and why each is allowed or not."""
    circuit = circuit_of(load_spec(None, topology))
    if output_format is options.Format.JSON:
        Output().text(as_json(states_document(circuit)))
    else:
        Output().lines(states_lines(circuit))
