"""The rules on states, dead times, orders and pulses."""
