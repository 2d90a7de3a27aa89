"""A microcontroller's PWM timer, proved with z3 for every sequence of references."""
