"""Making a table safe, and finding safe sequences."""
