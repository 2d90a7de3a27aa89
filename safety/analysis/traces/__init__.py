"""Checking edges against the rules, block by block, with either engine."""
