"""Results as text, as JSON, for CI systems, and as HTML."""
