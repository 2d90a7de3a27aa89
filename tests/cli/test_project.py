import json

import pytest
from inputs.tables.test_forms import CSV
from support import TABLE

import gateproof

PROJECT = """\
[[check]]
inputs = ["tables/*.csv"]
spec = "spec.toml"

[[check]]
inputs = "run.csv"
topology = "npc"
set = { dead_time_min = "800 ns" }
"""
WAIVER = '[[waiver]]\nrule = "dead-time"\nreason = "the driver adds 300 ns"\n'


@pytest.fixture(autouse=True)
def repository(write, tmp_path, monkeypatch):
    (tmp_path / "tables").mkdir()
    write(CSV, "tables/bad.csv"), write(CSV.replace("0.8", "1"), "tables/good.csv"), write(TABLE)
    write('topology = "npc"\n', "spec.toml")
    monkeypatch.chdir(tmp_path)


def verdicts(cli, *arguments):
    code, out, _ = cli("check", *arguments, "--format", "json")
    return code, [result["verdict"] for result in json.loads(out)["results"]]


@pytest.mark.parametrize(
    ("name", "key"), [("gateproof.toml", "check"), ("pyproject.toml", "tool.gateproof.check")]
)
def test_a_bare_check_gates_the_repository(cli, write, monkeypatch, name, key):
    write(PROJECT.replace("[[check]]", f"[[{key}]]"), name)
    assert verdicts(cli) == (1, ["fail", "pass", "pass"])
    assert verdicts(cli, "run.csv") == (0, ["pass"])
    assert verdicts(cli, "run.csv", "--topology", "npc") == (1, ["fail"])
    assert cli("fix", "tables/bad.csv", "--output", "new.csv")[0] == 0
    monkeypatch.chdir("tables")
    assert verdicts(cli) == (1, ["fail", "pass", "pass"])


@pytest.mark.parametrize(
    ("project", "expected"),
    [
        (PROJECT.replace("run.csv", "ran*.csv"), 'gateproof.toml:6: "ran*.csv" matches no file'),
        (PROJECT.replace("topology", "topolgy"), "gateproof.toml:7: unknown key"),
        (PROJECT.replace(" ns", ""), "gateproof.toml:8: dead_time_min"),
        (PROJECT.replace('topology = "npc"', ""), "gateproof.toml:5: no topology"),
        ("", "nothing to check"),
    ],
)
def test_a_fault_in_the_project(cli, write, project, expected):
    write(project, "gateproof.toml")
    code, _, err = cli("check")
    assert (code, expected in err) == (2, True), err


def test_nothing_to_check_is_no_pass(cli):
    assert cli("check")[0] == cli("check", "--topology", "npc")[0] == 2


@pytest.mark.parametrize(("path", "line"), [("run.csv", 4), ("tables/bad.csv", 3)])
@pytest.mark.parametrize(
    ("scope", "covers"),
    [
        ("", True),
        ('leg = "A"\nline = {line}\ninput = "*.csv"', True),
        ('from = "10 us"\nto = "10.8 us"', True),
        ('leg = "B"', False),
        ("line = 2", False),
        ('to = "10.7 us"', False),
        ('pattern = "other"', False),
    ],
)
def test_a_waiver_covers_only_its_place(write, path, line, scope, covers):
    result = gateproof.check(
        path, write(f'topology = "npc"\n{WAIVER}{scope.format(line=line)}', "spec.toml")
    )
    assert result.counts == ({} if covers else {"dead-time": 1, "unused-waiver": 1})
    assert (result.verdict == "pass", result.waivers[0].count) == (covers, covers)


def test_a_waiver_shows_and_is_unused_only_if_no_input_uses_it(cli, write):
    write(PROJECT, "gateproof.toml"), write(f'topology = "npc"\n{WAIVER}', "spec.toml")
    code, out, _ = cli("check", "--strict")
    assert (code, "1 finding of dead-time (everywhere): the driver adds 300 ns" in out) == (0, True)
    write(CSV.replace("0.8", "1"), "tables/bad.csv")
    code, out, _ = cli("check")
    assert (code, out.count("warning[unused-waiver] (spec.toml:2)")) == (0, 1)
    assert cli("check", "--strict")[0] == 1


def test_a_waived_witness_does_not_hide_another_fault(write):
    path = write("m,a1 [deg],a2 [deg],a3 [deg]\n1,20,20.2,60\n2,30,30.2,60\n")
    settings = {"dead_band": "1.5 us", "min_pulse": "1 us", "frequency": ["10 Hz", "400 Hz"]}
    waiver = {"rule": "min-pulse", "pattern": "1", "reason": "filtered by the driver"}
    result = gateproof.check(path, {"topology": "npc", "waiver": [waiver]}, settings=settings)
    assert {finding.pattern for finding in result.findings} == {"2"}


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        ('rule = "min-pulse"', ":5: reason is missing"),
        ('rule = "deadtime"\nreason = "x"', ":6: unknown rule"),
    ],
)
def test_a_fault_in_a_waiver(cli, write, second, expected):
    write(f'topology = "npc"\n{WAIVER}[[waiver]]\n{second}', "spec.toml")
    assert expected in cli("check", "run.csv", "--spec", "spec.toml")[2]


def test_a_waiver_for_a_file_that_is_gone_is_unused_in_the_whole_project(cli, write):
    write(PROJECT, "gateproof.toml")
    write(f'topology = "npc"\n{WAIVER}input = "gone.csv"', "spec.toml")
    assert cli("check")[1].count("warning[unused-waiver]") == 1
    assert "unused-waiver" not in cli("check", "tables/good.csv")[1]
