"""A pattern table as an array in C, with the values that a compiler would store."""
