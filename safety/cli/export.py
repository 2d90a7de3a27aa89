import typer

from ..analysis.job import circuit_of
from ..circuit.bridge import is_bridge
from ..rules.firing.thyristors import FIRING_RULES
from ..rules.smtlib import export, export_criteria
from ..rules.stress.thyristor_ratings import SIZING_RULES
from ..spec.spec import load_spec
from . import options
from .destination import Destination

app = typer.Typer(no_args_is_help=True, help="Write the rules out for another tool.")


@app.command()
def smtlib(
    topology: options.AnyTopologyArgument,
    spec: options.SpecFile = None,
    settings: options.Settings = None,
    output: options.OutputFile = None,
    force: options.Force = False,
) -> None:
    """Write a topology's rules as SMT-LIB 2, for any solver."""
    loaded = load_spec(spec, topology, options.parse_settings(settings))
    destination = Destination(output, force, loaded.files)
    if is_bridge(loaded.model):
        destination.text(export_criteria(topology, (FIRING_RULES | SIZING_RULES).values()))
    else:
        destination.text(export(circuit_of(loaded), loaded.limits))
