"""A rule explained: for the terminal, and as the manual's page."""

import textwrap
from collections.abc import Iterator
from typing import NamedTuple

from ..check.job import prepare
from ..report.lines import Line, heading, plain
from ..report.waveform import drawn_lines
from ..rules.catalog import RULES
from ..rules.lessons import LESSONS, ORIGINS
from ..spec.spec import load_spec
from ..units import format_duration
from .examples import judged, parse_rows


class _Page(NamedTuple):
    limits: list[tuple[str, str]]
    examples: list[tuple[str, str, list[Line]]]  # a title, what happens, and a waveform


def _page(rule: str) -> _Page:
    lesson, defaults = LESSONS[rule], load_spec().limits
    job = prepare(load_spec(None, lesson.topology, dict(lesson.settings)))
    names = [*job.circuit.model.names, *lesson.lines.split()]
    bad, good = parse_rows(lesson.bad, names), parse_rows(lesson.good, names)
    (finding,) = judged(job, bad).findings
    given = "".join(f", {key} = {value}" for key, value in lesson.settings)
    return _Page(
        [(key, f"{format_duration(defaults[key])} ({ORIGINS[key]})") for key in lesson.limits],
        [
            (
                f"Bad ({lesson.topology}{given})",
                finding.message,
                list(drawn_lines(bad, finding.switches, finding.time_ps, 4)),
            ),
            (
                "Good",
                f"{finding.remedy[0].upper()}{finding.remedy[1:]}.",
                list(drawn_lines(good, finding.switches, None, 4)),
            ),
        ],
    )


def rule_lines(rule: str) -> Iterator[Line]:
    page = _page(rule)
    yield Line(f" ({RULES[rule].severity})", rule, "bold")
    for title, text in (("What it checks", RULES[rule].checks), ("Why", LESSONS[rule].why)):
        yield from heading(title)
        yield Line(text, indent=2)
    for title, text, waveform in page.examples:
        yield from heading(title)
        yield Line(text, indent=2)
        yield from waveform
    if page.limits:
        yield from heading("Limits, with their defaults")
        yield from (Line(text, f"{key}: ", "cyan", indent=2) for key, text in page.limits)


def index_lines() -> Iterator[Line]:
    yield Line("Give one of these rules, or a topology and words: gateproof explain npc 1110")
    for rule in RULES.values():
        yield from heading(rule.name)
        yield Line(rule.checks, indent=2)


def manual_page() -> str:
    parts = [
        "# Each rule explained",
        "This is the text of `gateproof explain RULE`; `docs/write_catalog.py` writes it. "
        "The waveforms are not to scale. [Rules](rules.md) has the exact definitions.",
    ]
    for rule in RULES.values():
        page = _page(rule.name)
        parts += [f"## {rule.name}", f"**{rule.severity.capitalize()}.** {rule.checks}"]
        parts.append(LESSONS[rule.name].why)
        for title, text, waveform in page.examples:
            parts += [f"**{title}.** {text}", plain(waveform).rstrip()]
        parts += ["\n".join(f"- `{key}`: {text}" for key, text in page.limits)] * bool(page.limits)
    wrapped = (p if p[0] in " -" else textwrap.fill(p, 100, break_on_hyphens=False) for p in parts)
    return "\n\n".join(wrapped) + "\n"
