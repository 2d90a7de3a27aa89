"""Reports, drawings and lessons."""
