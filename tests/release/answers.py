"""What a release answers, without the sentences, whose wording may change.

To pin a release, put its files and a calls.txt in a new folder here, install that release, and run:
    python tests/release/answers.py FOLDER
"""

import contextlib
import inspect
import io
import json
import shlex
import sys
from pathlib import Path

import typer

import gateproof
import gateproof.testing
from gateproof.cli.app import app
from gateproof.cli.main import main

SENTENCES = {"message", "consequence", "remedy", "reason", "error", "origin", "layout", "advisory"}
LISTS_OF_SENTENCES = {"notes", "reasons", "story", "assumptions"}
# A solver is free to choose its counterexample.
CHOSEN_BY_A_SOLVER = {"time_ps", "measured_ps", "switches", "waveform", "witness"}


def answer(folder, call):
    """The exit code and the JSON of a line of calls.txt: "[FOLDER: ]ARGUMENTS"."""
    place, _, arguments = call.rpartition(": ")
    printed = io.TextIOWrapper(io.BytesIO(), "utf-8")
    with (
        contextlib.chdir(folder / place),
        contextlib.redirect_stdout(printed),
        contextlib.redirect_stderr(io.StringIO()),
    ):
        try:
            main([*shlex.split(arguments), "--format", "json"])
        except SystemExit as stop:
            code = stop.code
    printed.seek(0)
    is_solved = call.startswith("prove") or "angles" in call or "period-end" in call
    free = SENTENCES | LISTS_OF_SENTENCES | (CHOSEN_BY_A_SOLVER if is_solved else set())
    return {"exit": code, "json": _facts(json.loads(printed.read() or "null"), free)}


def _facts(value, free):
    """The keys in `free` keep only the type of their value."""
    if isinstance(value, dict):
        return {k: _type(k, v) if k in free else _facts(v, free) for k, v in value.items()}
    if isinstance(value, list):
        return [_facts(item, free) for item in value]
    return value.replace("\\", "/") if isinstance(value, str) else value


def _type(key, value):
    if key in LISTS_OF_SENTENCES:
        return "list of str" if all(isinstance(item, str) for item in value) else "list"
    return type(value).__name__


def options(command=None):
    """For each command: its arguments in order, and each option's default."""
    command = command or typer.main.get_command(app)
    return {
        "arguments": [p.name for p in command.params if p.param_type_name == "argument"],
        "options": {
            flag: {"default": p.default, "required": p.required}
            for p in command.params
            for flag in p.opts
            if p.param_type_name == "option"
        },
        "commands": {name: options(own) for name, own in getattr(command, "commands", {}).items()},
    }


def python_names():
    names = {name: getattr(gateproof, name) for name in gateproof.__all__}
    names["testing.assert_safe"] = gateproof.testing.assert_safe
    return {name: _shape(value) for name, value in names.items()}


def _shape(value):
    if inspect.isfunction(value):
        parameters = inspect.signature(value).parameters.values()
        return {
            p.name: [i if p.kind is p.POSITIONAL_OR_KEYWORD else p.kind.name, repr(p.default)]
            for i, p in enumerate(parameters)
        }
    if value is gateproof.GateproofError:
        value = value("cause")
    elif not inspect.isclass(value):
        return type(value).__name__
    return {name: True for name in dir(value) if name[0] != "_"}


if __name__ == "__main__":
    release = Path(sys.argv[1]).resolve()
    calls = (release / "calls.txt").read_text("utf-8").splitlines()
    answers = {call: answer(release, call) for call in calls}
    answers |= {"options": options(), "python": python_names()}
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in answers.items())
    (release / "answers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
