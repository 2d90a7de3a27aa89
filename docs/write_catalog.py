"""Writes catalog.md from the rules. Run it with: python docs/write_catalog.py"""

from pathlib import Path

from gateproof.output.teaching.rule_page import manual_page

Path(__file__).with_name("catalog.md").write_text(manual_page(), "utf-8", newline="\n")
