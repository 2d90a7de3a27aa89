import pytest
from inputs.tables.test_forms import CSV
from junitparser import Error, Failure, JUnitXml
from sarif_pydantic import Sarif

NPC = "--topology", "npc"
INPUTS = {
    "pass": CSV.replace("0.8", "1"),
    "fail": CSV,
    "strict": CSV.replace("0.8", "5"),
    "inconclusive": "duration_us,word\n1,0110\n",
    "unusable": CSV.replace("0.8", "soon"),
}


@pytest.fixture
def reports(cli, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(content, name="table.csv"):
        write(content, name)
        others = "--report", "junit=junit.xml", "--report", "sarif=out.sarif"
        _, github, _ = cli("check", name, *NPC, "--strict", "--format", "github", *others)
        (sarif,) = Sarif.model_validate_json((tmp_path / "out.sarif").read_text()).runs
        return JUnitXml.fromfile("junit.xml"), sarif, github

    return run


@pytest.mark.parametrize("kind", INPUTS)
def test_only_a_pass_is_green(reports, kind):
    reports(INPUTS["fail"])  # its reports must be replaced
    junit, sarif, github = reports(INPUTS[kind])
    results = [result for suite in junit for case in suite for result in case.result]
    is_red = {
        any(isinstance(result, Failure | Error) for result in results),
        junit.failures + junit.errors > 0,
        any(result.level == "error" for result in sarif.results),
        "::error " in github,
    }
    assert is_red == {kind != "pass"}


def test_a_finding_has_its_place_in_every_format(reports):
    junit, sarif, github = reports(CSV)
    (case,) = (case for suite in junit for case in suite if case.name == "dead-time")
    assert case.result[0].text.startswith("table.csv:3:1: error: leg A at 10.800 µs")
    place = sarif.results[0].locations[0].physical_location
    assert (place.artifact_location.uri, place.region.start_line) == ("table.csv", 3)
    assert github.startswith("::error file=table.csv,line=3,col=1,title=dead-time::leg A at")


def test_a_users_text_stays_text(reports):
    table = "pattern," + CSV.replace("\n", "\n<a>&\x01%0A::stop,").rpartition("\n")[0]
    junit, sarif, github = reports(table, "a, b%.csv")
    assert "<a>&\\x01" in next(
        r.message
        for suite in junit
        for case in suite
        for r in case.result
        if isinstance(r, Failure)
    )
    assert (
        sarif.results[0].locations[0].physical_location.artifact_location.uri == "a%2C%20b%25.csv"
    )
    assert github.startswith("::error file=a%2C b%25.csv,")
    assert "%250A::stop" in github
    assert len(github.splitlines()) == 2
