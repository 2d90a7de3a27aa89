"""Proofs for every input: of a timer's settings, of driver logic, and of the rules themselves."""
