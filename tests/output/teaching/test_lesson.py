"""The lesson, clicked through in a browser."""

import random

import pytest
from support import MODELS, US

from gateproof.analysis.job import prepare
from gateproof.output.teaching.examples import as_waveform, judged
from gateproof.output.teaching.lesson import lesson_html
from gateproof.spec.spec import load_spec

JOBS = {
    name: prepare(load_spec(None, name, {"min_pulse": "400 ns"}))
    for name in ["npc", *(name for name in MODELS if name != "npc")]
}


@pytest.fixture(scope="module")
def lesson(tmp_path_factory):
    path = tmp_path_factory.mktemp("lesson") / "lesson.html"
    path.write_text(lesson_html(list(JOBS.values()), 1))
    return path


@pytest.mark.parametrize("width", [1100, 360])
def test_switches_and_the_current_change_the_class_and_the_drawing(visit, lesson, width):
    page = visit(lesson, width)
    assert "1100 is allowed" in page.inner_text("#class")
    page.get_by_role("switch", name="T3").click()
    assert "1110 is destructive" in page.inner_text("#class")
    assert page.locator("#scene .flow.short").count() == 1
    page.get_by_role("switch", name="T3").press("Space")
    page.get_by_role("button", name="T2 on").press("Enter")
    assert "Vdc ⚠" in page.text_content("#scene")
    page.get_by_role("button", name="Current into AC").click()
    assert "⚠" not in page.text_content("#scene")
    assert "through D2, D1" in page.inner_text("#caption")
    page.locator("#graph .state", has_text="0100").press("Enter")
    assert "It needs T3 off for 1 µs before T1 turns on" in page.inner_text("#moves")


def test_moving_an_edge_breaks_a_rule(visit, lesson):
    page = visit(lesson)
    edge = page.get_by_role("slider", name="T3 turns on")
    edge.press("PageDown")
    assert "T3 turned on 500 ns after T1 turned off" in page.inner_text("#timing")
    edge.hover()
    page.mouse.down()
    page.mouse.move(120, edge.bounding_box()["y"], steps=3)
    page.mouse.up()
    assert "destructive-state" in page.inner_text("#timing")
    page.click("#reset")
    assert "No rule is broken" in page.inner_text("#timing")


@pytest.mark.parametrize("name", JOBS)
def test_every_leg_can_be_clicked_through(visit, lesson, name):
    page = visit(lesson, 360)
    page.get_by_role("button", name=name.upper(), exact=True).click()
    assert "No rule is broken" in page.inner_text("#timing")
    for case in page.locator("#cases button").all():
        case.click()
        while page.get_attribute("#forward", "aria-disabled") == "false":
            page.click("#forward")
        assert "Stay off until the fault is cleared" in page.inner_text("#stage")
    for _ in range(2):
        page.locator("#choices button").first.click()
        assert page.locator("#feedback p").count() == 2
        page.click("#next")
    assert "of 2 right" in page.inner_text("#score")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


@pytest.mark.parametrize("name", JOBS)
def test_the_pages_timing_logic_agrees_with_the_checker(visit, lesson, name):
    job, chance = JOBS[name], random.Random(1)
    model, rows = job.circuit.model, [(0, 0)]
    while len(rows) < 900:
        time, word = rows[-1]
        for _ in range(chance.choice((1, 1, 1, 2, 3))):
            word ^= 1 << chance.randrange(len(model.names))
        gap = chance.choice((0.1, 0.4, 0.5, 1, 1, 3, 5, 20)) * US + chance.choice((-1, 0, 0, 1))
        if job.circuit.allowed(word) or chance.random() < 0.05:
            rows.append((time + int(gap), word))
    checked = judged(job, as_waveform([(t, model.spell(w)) for t, w in rows], model.names))
    found = visit(lesson).evaluate(
        "([name, rows]) => judge(LEGS.find(leg => leg.name === name), rows)", [name, rows]
    )
    assert len(checked.findings) == checked.errors + checked.warnings > 100
    assert sorted((f["time"], f["rule"], f["severity"]) for f in found) == sorted(
        (f.time_ps, f.rule, f.severity) for f in checked.findings
    )


def test_a_users_own_model_is_drawn_and_its_words_stay_text(cli, visit, write, tmp_path):
    model = write(
        'name = "<b>mine</b>"\ndescription = "</script><img src=x>"\noutput = "<i>"\n'
        '[rails]\n"<u>" = 1\nlow = 0\n[switches]\n'
        'Up = { from = "<u>", to = "<i>", rating = 1, role = "outer" }\n'
        'Down = { from = "<i>", to = "low", rating = 1, role = "outer" }\n'
        'Spare = { from = "<i>", to = "low", rating = 1, role = "clamp" }\n',
        "mine.toml",
    )
    assert cli("learn", "--topology", model, "--output", tmp_path / "mine.html")[0] == 0
    page = visit(tmp_path / "mine.html")
    assert page.get_by_role("switch").count() == 3
    assert "</script><img src=x>" in page.inner_text("#preamble")
    assert page.locator("b, i, u, img").count() == 0
