"""Which signal is which gate or fault line."""
