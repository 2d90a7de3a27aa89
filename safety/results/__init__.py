"""From findings and omissions to one verdict."""
