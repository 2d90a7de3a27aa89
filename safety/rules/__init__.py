"""Every rule, as a z3 formula with its explanation beside it. A rule knows no file."""
