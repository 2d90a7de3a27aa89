"""Delimited text: one reader, and a small description for each layout."""
