import re

import pytest

from ldexplorer import explore
from ldexplorer.ui.shell.lesson_card import LessonCard
from ldexplorer.ui.state.lesson import MEASURES, lessons, read_lesson
from ldexplorer.ui.state.serialising import link_query, read_query
from ldexplorer.ui.tools.teach.lessons import MEASURING, check, failures
from tests.browser import ROOT
from tests.ui.driving import html, open_tool, press, upload

# Lessons of this format must load in every later release, so this text never changes.
FORMAT_1 = """
format = 1
title = "Mine"
text = "Iris has 3 clusters."
try = "Raise q."
question = "How many then?"
answer = "Two."
[settings]
data = "iris"
q = 0.05
[buttons]
"Smooth" = { q = 1, prominence = false }
[[claims]]
says = "3 clusters"
measure = "clusters"
equals = 3
[[claims]]
says = "Two"
measure = "sizes"
equals = [99, 51]
within = 1
settings = { q = 1 }
"""
NUMBER = r"\d+(?:\.\d+)?"


def prose(lesson):
    return " ".join([lesson.text, lesson.attempt, lesson.question, lesson.answer])


@pytest.mark.parametrize("name", lessons())
def test_the_engine_confirms_every_claim(name):
    lesson = lessons()[name]
    assert len(lesson.claims) >= 4
    assert list(failures(lesson)) == []


@pytest.mark.parametrize("name", lessons())
def test_every_number_in_the_prose_is_a_setting_or_a_claim(name):
    lesson = lessons()[name]
    assert [claim.says for claim in lesson.claims if claim.says not in prose(lesson)] == []
    rest = prose(lesson)
    for claim in lesson.claims:
        rest = rest.replace(claim.says, "")
    covered = set(re.findall(NUMBER, " ".join(lesson.buttons)))
    for settings in (lesson.settings, *lesson.buttons.values()):
        covered |= {f"{v:g}" for v in settings.values() if type(v) in (int, float)}
    assert set(re.findall(NUMBER, rest.replace("#10", ""))) <= covered


def test_rows_that_the_climbing_lesson_names_are_under_its_buttons():
    app = explore(lesson="climbing")
    for label, settings in lessons()["climbing"].buttons.items():
        app.param.update(**settings)
        assert label == f"Row {app.session.scene.focus.row}"


def test_a_false_claim_is_reported():
    assert set(MEASURES) == set(MEASURING)
    assert "confirms 2 of 2 claims" in check(read_lesson(FORMAT_1.encode()))
    wrong = FORMAT_1.replace("equals = 3", "equals = 4").replace('"sizes"', '"count"')
    report = check(read_lesson(wrong.encode()))
    assert all(words in report for words in ("0 of 2", "not 4. Found: 3", "needs a probe"))


def test_the_example_in_the_manual_loads_and_holds():
    page = (ROOT / "docs" / "teaching.md").read_text(encoding="utf-8")
    lesson = read_lesson(re.search("```toml(.*?)```", page, re.DOTALL)[1].encode())
    assert lesson.claims
    assert list(failures(lesson)) == []
    assert [name for name in (*MEASURES, *lessons()) if f"`{name}`" not in page] == []


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "", "format = 1"),
        ("format = 1", "format = 2", "upgrade"),
        ('"Mine"', "Mine", "not valid TOML.*line 3"),
        ('"Mine"', "7", "text for title"),
        ("answer", "anwser", "unknown key 'anwser'"),
        ("q = 0.05", "q = 5", "q cannot be 5"),
        ("q = 0.05", "quantile = 0.05", "no setting 'quantile'"),
        ("q = 0.05", 'tool = "pen"', "tool must be one of"),
        ("q = 0.05", 'lesson = "q"', "cannot set lesson"),
        ('"iris"', '"mine.csv"', "data cannot be"),
        ('data = "iris"', "", "Claim 1 has no data"),
        ("{ q = 1, prominence = false }", "1", "button 'Smooth' must be a table"),
        ('"sizes"', '"luck"', "Claim 2 needs a measure"),
        ("[99, 51]", '["many"]', "Claim 2 needs a number"),
        ("Mine", "M" * 100_000, "at most 100,000 bytes"),
        ("Mine", "Café", "UTF-8"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_file_is_refused_with_its_cause(old, new, message):
    with pytest.raises(ValueError, match=message):
        read_lesson(FORMAT_1.replace(old, new).encode("latin-1"))


def test_a_lesson_starts_from_its_preset_whatever_came_before():
    app = explore(data="bimodal", n=50, seed=4, depth="spherical", n_clusters=1, theme="dark")
    app.lesson = "noise"
    assert (app.data, app.n, app.seed, app.tool, app.theme) == ("uniform", 1000, 0, "merge", "dark")
    assert app.result.n_clusters == 9
    card = LessonCard(app.session)
    press(card.pane, "set Merge at 3")
    assert app.result.n_clusters == 1
    press(card.pane, "restart")
    assert app.result.n_clusters == 9
    press(card.pane, "next")
    assert (app.lesson, app.scale) == ("units", "none")
    press(card.pane, "previous")
    assert (app.lesson, app.data) == ("noise", "uniform")
    app.lesson = "unheard-of"
    assert "There is no lesson" in card.pane.html


def test_a_link_says_where_the_picture_has_left_the_preset():
    app = explore(lesson="depth", q=0.5)
    assert (app.n, app.q) == (30, 0.5)
    app.param.update(tool=None, probe=None)
    app.n = 1000
    pairs = (pair.split("=") for pair in link_query(app.session)[1:].split("&"))
    wanted, _ = read_query({name: [text.encode()] for name, text in pairs})
    assert explore(**wanted).param.values() | {"name": app.name} == app.param.values()
    assert explore(lesson="depth", data="fountain").n == 1000


def test_a_bad_file_keeps_the_open_lesson_and_one_with_no_example_keeps_the_data():
    app, tool = open_tool("lessons", data="faithful")
    own = FORMAT_1.split("[[claims]]")[0].replace('data = "iris"', "s = 7")
    upload(tool, "mine.toml", b"\xef\xbb\xbf" + own.encode())
    upload(tool, "<b>.toml", b"title")
    assert "&lt;b&gt;.toml&#39; was not loaded" in html(tool)
    assert (app.lesson, app.data, app.s) == ("own", "faithful", 7)
    assert app.session.lesson.title == "Mine"
