"""Value change dumps (IEEE 1364)."""
