"""The built-in circuits, one TOML file each."""
