"""Losses, overshoot and ripple, from the gates and the load current."""
