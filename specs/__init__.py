"""The built-in limit profiles, one TOML file each."""
