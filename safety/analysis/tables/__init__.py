"""Checking pattern tables, with the same rules and engines as traces."""
