"""What every layer shares: units, edges, omissions and errors."""
