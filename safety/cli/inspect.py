from ..inputs.opening import open_capture
from ..output.reports.json_report import as_json
from ..spec.spec import load_spec
from . import options
from .destination import Destination
from .progress import progress_bar


def inspect(
    inputs: options.Inputs,
    spec: options.SpecFile = None,
    settings: options.Settings = None,
    merge: options.Merge = False,
    output_format: options.FormatOption = options.Format.TEXT,
) -> None:
    """Show what a capture holds."""
    from ..inputs import inspection
    from ..output.reports.inspection_report import inspection_lines

    options.require_one_capture(inputs, merge)
    reading = load_spec(spec, None, options.parse_settings(settings)).input
    with progress_bar("reading") as progress, open_capture(inputs, reading, progress) as capture:
        found = inspection.inspect(capture, reading)
    if output_format is options.Format.JSON:
        Destination().text(as_json(found))
    else:
        Destination().lines(inspection_lines(found))
