"""The user's settings: a spec file, a profile and single overrides, merged."""
