"""From volts and amperes to levels."""
