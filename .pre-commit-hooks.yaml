- id: gateproof
  name: gateproof
  description: Check the tables and captures that gateproof.toml lists.
  entry: gateproof check
  language: python
  # A changed spec or model bears on every table, so the whole project is checked.
  pass_filenames: false
  always_run: true
