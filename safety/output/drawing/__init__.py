"""Drawing: a leg, a waveform and a chart, as SVG or as characters."""
