"""Judging an input by the rules. An analysis reports to a Collector, and names no verdict."""
