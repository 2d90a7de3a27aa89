from pathlib import Path

from ..circuit.bridge import is_bridge, read_bridge
from ..inputs.opening import open_capture
from ..spec.spec import load_spec
from . import options
from .destination import Destination
from .progress import progress_bar


def init(
    inputs: options.Inputs,
    topology: options.AnyTopology = None,
    settings: options.Settings = None,
    merge: options.Merge = False,
    output: options.OutputFile = None,
    force: options.Force = False,
) -> None:
    """Draft a commented spec for a capture."""
    from ..inputs.mapping.draft import draft
    from ..output.reports.spec_draft import bridge_spec_text, spec_text

    options.require_one_capture(inputs, merge)
    chosen = options.parse_settings(settings)
    spec = load_spec(None, topology, chosen)
    destination = Destination(output, force, [*inputs, *spec.files])
    # A spec finds a model file from its own folder, which is not known here.
    file = str(Path(topology).resolve()) if topology and Path(topology).stem != topology else None
    with progress_bar("reading") as progress, open_capture(inputs, spec.input, progress) as capture:
        if spec.model and is_bridge(spec.model):
            bridge = read_bridge(spec.model)
            text = bridge_spec_text(bridge, capture, file or bridge.name, chosen)
        else:
            drafted = draft(capture, spec)
            name = file or drafted.circuit.model.name
            text = spec_text(drafted, capture, name, spec.limits, chosen)
    destination.text(text)
