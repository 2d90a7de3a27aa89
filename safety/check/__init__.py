"""Edges and rules in, a result out, block by block."""
