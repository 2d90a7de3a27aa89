import typer

from ..check.job import circuit_of
from ..rules.smtlib import export
from ..spec.spec import load_spec
from . import options
from .output import Output

app = typer.Typer(no_args_is_help=True, help="Write the rules out for another tool.")


@app.command()
def smtlib(
    topology: options.TopologyArgument,
    spec: options.SpecFile = None,
    settings: options.Settings = None,
    output: options.OutputFile = None,
    force: options.Force = False,
) -> None:
    """Write a topology's rules as SMT-LIB 2, for any solver."""
    loaded = load_spec(spec, topology, options.parse_settings(settings))
    Output(output, force, loaded.files).text(export(circuit_of(loaded), loaded.limits))
