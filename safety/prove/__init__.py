"""Proofs that hold for every input."""
