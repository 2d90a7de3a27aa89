"""What gateproof makes: repaired tables, safe sequences and Verilog."""
