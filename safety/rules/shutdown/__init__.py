"""The rules on what follows a fault at the time t0."""
