import sys
from typing import Annotated

import typer

from ..analysis.job import prepare
from ..spec.spec import load_spec
from . import options
from .destination import Destination

app = typer.Typer(no_args_is_help=True, help="Write Verilog for a leg: an interlock or a checker.")

Frequency = Annotated[
    str | None,
    typer.Option(metavar="100MHz", help="Of the clock, unless the spec gives it under [hdl]."),
]


@app.command()
def guard(
    spec: options.SpecFile = None,
    topology: options.Topology = None,
    settings: options.Settings = None,
    frequency: Frequency = None,
    output: options.OutputFile = None,
    force: options.Force = False,
) -> None:
    """Write an interlock that turns any level command into a safe sequence."""
    from ..synthesis.verilog.guard import guard
    from ..synthesis.verilog.module_text import clock_of

    job = prepare(load_spec(spec, topology, options.parse_settings(settings)))
    destination = Destination(output, force, job.spec.files)
    text, chosen_scheme = guard(job, clock_of(job, frequency))
    destination.text(text)
    if chosen_scheme:
        print(f"the scheme is {chosen_scheme!r}; --set scheme= chooses another", file=sys.stderr)


@app.command()
def monitor(
    spec: options.SpecFile = None,
    topology: options.Topology = None,
    settings: options.Settings = None,
    frequency: Frequency = None,
    strict: Annotated[bool, typer.Option("--strict", help="Check the warnings too.")] = False,
    output: options.OutputFile = None,
    force: options.Force = False,
) -> None:
    """Write the rules as a checker for your own simulator, or for SymbiYosys."""
    from ..synthesis.verilog.module_text import clock_of
    from ..synthesis.verilog.monitor import monitor

    job = prepare(load_spec(spec, topology, options.parse_settings(settings)), strict)
    Destination(output, force, job.spec.files).text(monitor(job, clock_of(job, frequency)))
