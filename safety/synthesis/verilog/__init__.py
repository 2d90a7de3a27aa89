"""Verilog that gateproof writes: an interlock, and a checker."""
