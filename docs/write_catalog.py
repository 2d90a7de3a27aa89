"""Writes catalog.md from the rules. Run it with: python docs/write_catalog.py"""

import textwrap
from pathlib import Path

from gateproof.output.reports.lines import plain
from gateproof.output.teaching.rule_page import rule_page
from gateproof.rules.catalog import EVERY_RULE


def manual_page() -> str:
    parts = [
        "# Each rule explained",
        "This is the text of `gateproof explain RULE`; `docs/write_catalog.py` writes it. "
        "The waveforms are not to scale. [Rules](rules.md), [Stress](stress.md) and "
        "[Thyristors](thyristors.md) have the exact definitions.",
    ]
    for rule in EVERY_RULE.values():
        page = rule_page(rule.name)
        parts += [f"## {rule.name}", f"**{rule.severity.capitalize()}.** {rule.checks}"]
        parts.append(page.why)
        for title, text, waveform in page.examples:
            parts += [f"**{title}.** {text}", plain(waveform).rstrip()][: 1 + bool(waveform)]
        parts += (
            ["\n".join(f"- `{key}`: {text}" for key, text in page.limits)] if page.limits else []
        )
    wrapped = (p if p[0] in " -" else textwrap.fill(p, 100, break_on_hyphens=False) for p in parts)
    return "\n\n".join(wrapped) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("catalog.md").write_text(manual_page(), "utf-8", newline="\n")
