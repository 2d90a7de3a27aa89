"""Reports for CI systems: JUnit XML, SARIF 2.1.0, and GitHub's workflow commands."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote
from xml.etree import ElementTree

from msgspec.structs import astuple

from ...core.errors import printable
from ...core.version import VERSION
from ...results.result import Result
from ...results.verdict import Outcome, verdict_of
from ...rules.catalog import EVERY_RULE
from .json_report import as_json
from .phrases import Annotation, annotations

Outcomes = Sequence[tuple[str, Outcome]]


def _plain(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))


def junit(outcomes: Outcomes) -> str:
    """A suite for each input, with a case for its verdict and one for each rule."""
    root = ElementTree.Element("testsuites", name="gateproof")
    for name, outcome in outcomes:
        suite = ElementTree.SubElement(root, "testsuite", name=printable(name))
        found = list(annotations(name, outcome))
        coverage = outcome.coverage if isinstance(outcome, Result) else {}
        counted = outcome.counts if isinstance(outcome, Result) else {}
        for rule in dict.fromkeys(["verdict", *coverage, *counted]):
            case = ElementTree.SubElement(suite, "testcase", classname=printable(name), name=rule)
            own = [
                a for a in found if a.rule == rule or (rule == "verdict" and a.rule not in counted)
            ]
            text = _plain("\n\n".join(f"{_place(a)}: {a.level}: {a.text}" for a in own))
            if errors := [a for a in own if a.level == "error"]:
                message = printable(errors[0].text.partition("\n")[0])
                tag = "error" if rule == "verdict" else "failure"
                ElementTree.SubElement(case, tag, message=message, type=errors[0].rule).text = text
            elif own:
                ElementTree.SubElement(case, "system-out").text = text
            elif rule in coverage and (reason := coverage[rule].reason):
                ElementTree.SubElement(case, "skipped", message=printable(reason))
        if isinstance(outcome, Result):
            ElementTree.SubElement(suite, "system-out").text = _plain("\n".join(outcome.notes))
    for element in (root, *root):
        tags = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}
        element.attrib |= {key: str(len(list(element.iter(tag)))) for key, tag in tags.items()}
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root).decode()}\n'


def _place(annotation: Annotation) -> str:
    return ":".join(
        str(part) for part in (annotation.file, annotation.line, annotation.column) if part
    )


def sarif(outcomes: Outcomes) -> str:
    found = [annotation for name, outcome in outcomes for annotation in annotations(name, outcome)]
    texts = {name: rule.checks for name, rule in EVERY_RULE.items()}
    rules = [
        {"id": rule, "shortDescription": {"text": texts.get(rule, rule)}}
        for rule in dict.fromkeys([*texts, *(annotation.rule for annotation in found)])
    ]
    notes = [
        {"level": "note", "message": {"text": _plain(f"{name}: {note}")}}
        for name, outcome in outcomes
        if isinstance(outcome, Result)
        for note in outcome.notes
    ]
    is_complete = all(verdict_of(outcome) in ("pass", "fail") for _, outcome in outcomes)
    run = {
        "tool": {"driver": {"name": "gateproof", "version": VERSION, "rules": rules}},
        "columnKind": "unicodeCodePoints",
        "invocations": [{"executionSuccessful": is_complete, "toolExecutionNotifications": notes}],
        "results": [_sarif_result(annotation) for annotation in found],
    }
    return as_json({"version": "2.1.0", "runs": [run]})


def _sarif_result(annotation: Annotation) -> dict[str, Any]:
    result: dict[str, Any] = {
        "ruleId": annotation.rule,
        "level": annotation.level,
        "message": {"text": _plain(annotation.text)},
    }
    if annotation.file:
        path = _from_here(annotation.file)
        uri = path.as_uri() if path.is_absolute() else quote(path.as_posix(), errors="replace")
        region = {"startLine": annotation.line or 1, "startColumn": annotation.column or 1}
        result["locations"] = [
            {"physicalLocation": {"artifactLocation": {"uri": uri}, "region": region}}
        ]
    return result


def _from_here(file: str) -> Path:
    """CI systems know a file by its path from the repository's root, where they run commands."""
    path = Path(file)
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def github(outcomes: Outcomes) -> str:
    lines = []
    for name, outcome in outcomes:
        for level, rule, text, file, line, column in map(astuple, annotations(name, outcome)):
            path = file and _from_here(file).as_posix()
            fields = {"file": path, "line": line, "col": column, "title": rule}
            properties = ",".join(
                f"{key}={_escaped(str(value)).replace(':', '%3A').replace(',', '%2C')}"
                for key, value in fields.items()
                if value
            )
            lines.append(f"::{level.replace('note', 'notice')} {properties}::{_escaped(text)}")
        lines.append(f"gateproof: {verdict_of(outcome)}: {_escaped(name).replace('##[', '#[')}")
    return "".join(f"{line}\n" for line in lines)


def _escaped(text: str) -> str:
    return _plain(text).replace("%", "%25").replace("\n", "%0A")
