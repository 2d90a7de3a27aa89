"""From a table of switching patterns to the edges that it makes."""
