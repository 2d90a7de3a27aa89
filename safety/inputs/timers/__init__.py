"""A microcontroller's PWM timer, as the spec describes it."""
