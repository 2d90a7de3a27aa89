from pathlib import Path

from ..read.formats import open_capture
from ..spec.spec import load_spec
from . import options
from .output import Output
from .progress import progress_bar


def init(
    inputs: options.Inputs,
    topology: options.Topology = None,
    settings: options.Settings = None,
    merge: options.Merge = False,
    output: options.OutputFile = None,
    force: options.Force = False,
) -> None:
    """Draft a commented spec for a capture."""
    from ..check.draft import draft
    from ..report.specfile import spec_text

    options.require_one_capture(inputs, merge)
    chosen = options.parse_settings(settings)
    spec = load_spec(None, topology, chosen)
    destination = Output(output, force, [*inputs, *spec.files])
    with progress_bar("reading") as progress, open_capture(inputs, spec.input, progress) as capture:
        drafted = draft(capture, spec)
    # A spec finds a model file from its own folder, which is not known here.
    is_file = topology is not None and Path(topology).stem != topology
    name = str(Path(topology or "").resolve()) if is_file else drafted.circuit.model.name
    destination.text(spec_text(drafted, capture, name, spec.limits, chosen))
