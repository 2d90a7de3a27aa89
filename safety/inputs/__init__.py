"""From a file or arrays to edges. A reader knows no rule."""
