import sys
from typing import Annotated

from msgspec.structs import astuple
from typer import Argument, Exit, Option

from ..analysis.job import prepare
from ..core.errors import GateproofError
from ..results.result import EXIT_CODES, Outcome, verdict_of
from ..spec.spec import load_spec
from . import options
from .destination import Destination
from .reports import ReportFormat, destinations, write_report


def prove(
    spec: Annotated[str, Argument(metavar="SPEC", help="A spec with a [timer] or an [hdl] table.")],
    settings: options.Settings = None,
    strict: Annotated[bool, Option("--strict", help="Prove the warnings too.")] = False,
    counterexample: Annotated[
        str | None, Option(metavar="FILE.vcd", help="Write the first refutation as a trace.")
    ] = None,
    timeout: Annotated[
        float, Option(metavar="SECONDS", help="After this long, the answer is unknown.")
    ] = 300,
    output_format: options.ReportFormatOption = ReportFormat.TEXT,
    output: options.OutputFile = None,
    reports: options.Reports = None,
    force: options.Force = False,
) -> None:
    """Prove a timer's settings, or driver logic, safe for every input.

    Exit code: 0 proved, 1 refuted, 2 unusable input or a vacuous proof, 3 unknown.
    """
    from ..analysis.proofs import prover

    if not 0 < timeout < 10**6:
        raise GateproofError("--timeout is out of range", "give seconds, as in --timeout 600")
    job = prepare(load_spec(spec, None, options.parse_settings(settings)), strict)
    sources = [*job.spec.files, *prover.sources(job)]
    wanted = destinations(output_format, output, reports or [], force, sources, counterexample)
    witness = counterexample and Destination(counterexample, force, sources, "--counterexample")
    outcome: Outcome
    try:
        outcome, recording = astuple(
            prover.prove(job, timeout, lambda text: print(text, file=sys.stderr))
        )
    except GateproofError as error:
        outcome, recording = error, None
        print(f"error: {error}", file=sys.stderr)
    for report_format, destination in wanted:
        write_report(report_format, destination, [(spec, outcome)], [job], list_all=True)
    if witness and recording:
        witness.text(recording.vcd())
    elif witness:
        print("nothing was refuted, so no counterexample was written", file=sys.stderr)
    raise Exit(EXIT_CODES[verdict_of(outcome)])
