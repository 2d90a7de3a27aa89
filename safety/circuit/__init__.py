"""A leg as a circuit, and the states, hazards and paths that follow from it."""
