"""From a file or arrays to blocks of edges. A reader knows no rule."""
