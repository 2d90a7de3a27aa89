"""The rules on losses, voltages and ratings."""
