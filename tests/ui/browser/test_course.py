"""The static course, opened from a disk with no network, against the engine."""

import json
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import pytest

from ldexplorer import explore
from ldexplorer.cli import main
from ldexplorer.clustering import merge
from ldexplorer.engine.internal import workings_of
from ldexplorer.ui.state.lesson import lessons
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.state.settings import Settings
from ldexplorer.ui.tools.export import course
from ldexplorer.ui.tools.export.course import Setup, single_page
from tests.literal import awkward_table

pytestmark = pytest.mark.browser

FOUND = """(moves) => JSON.stringify(JSON.parse(moves).map((move) => {
  view.update({ ...lesson.start, ...move })
  const { siteOfRow, rowOfSite } = setup, { parent, modes } = view.found
  const steps = Array.from(siteOfRow, (site) => rowOfSite[parent[site]])
  return [[...view.labels], steps, Array.from(modes, (site) => rowOfSite[site])]
}))"""
PROBE = """(place) => {
  const { lenses, stops } = view.probeAt(place)
  return [lenses.count, stops.map(({ row }) => row)]
}"""
MERGINGS = [{}, {"prominence": 1.0}, {"n_clusters": 2}, {"min_cluster_size": 6, "n_clusters": 4}]
TEXT = "</script><img src=x onerror=alert(1)>{0}"


def painted(page):
    page.wait_for_function("typeof setup == 'object' && !isScheduled")
    return page


@pytest.fixture
def open_file(new_screen):
    def opened(address, **options):
        page = new_screen(offline=True, **options).page
        page.goto(address)
        return painted(page)

    return opened


def write_page(app, path):
    path.write_text(single_page(Setup(app.session.data, app.param.values()), None), "utf-8")
    return path.as_uri()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()
    painted(page)


def test_labels_steps_and_modes_are_the_engines_ties_included(new_screen, tmp_path, monkeypatch):
    monkeypatch.setattr(course, "q_ladder", lambda _: [0.002, 0.03, 0.3, 1.0])
    page = new_screen(offline=True).page
    grid = np.indices((9, 7)).reshape(2, -1).T * 0.1
    tables = [(awkward_table(seed), {}) for seed in range(8)]
    tables += [(grid, {}), (grid, {"r": 0.3}), (grid[::2], {"depth": "simplicial"})]
    tables += [(awkward_table(9, 70, 2), {"depth": "halfregion"}), (grid[:2], {})]
    tables += [(np.random.default_rng(0).normal(size=(90, 6)).round(), {"metric": "diffusion"})]
    for k, (X, fixed) in enumerate(tables):
        columns = [f"x{c + 1}" for c in range(X.shape[1])]
        app = explore(X, q=0.1, s=4, scale="none", columns=columns, **fixed)
        page.goto(write_page(app, tmp_path / f"{k}.html"))
        qs = painted(page).evaluate("setup.rungs.map(({ q }) => q)")
        moves = list(product(qs, (1, 2, 5, 13, 200), MERGINGS))
        asked = json.dumps([{"q": q, "s": s, **merging} for q, s, merging in moves])
        found = json.loads(page.evaluate(FOUND, asked))  # far quicker as text
        options = {name: value for name, value in fixed.items() if name != "metric"}
        for (q, s, merging), shown in zip(moves, found, strict=True):
            result = merge(app.session.data.engine.cluster(q, s, **options), **merging)
            wanted = [part.tolist() for part in (result.labels, result.parent, result.mode_indices)]
            assert shown == wanted, (k, q, s, merging)


def test_a_click_and_the_basins_follow_the_engine(open_file, tmp_path):
    app = explore(data="faithful", q=0.05, s=8)
    page, scene = open_file(write_page(app, tmp_path / "page.html")), app.session.scene
    result, view = scene.result, scene.projection
    for place in np.random.default_rng(0).uniform((1.5, 45), (5, 95), (25, 2)).tolist():
        count, rows = page.evaluate(PROBE, place)
        point = view.from_plot(place)
        assert count == workings_of(result).counts_at([point])[0]
        assert rows[1:] == result.path_from([point]).tolist()

    window, shape, basins = page.evaluate("[setup.window, setup.shape, view.basins]")
    wanted = result.basins(result.surface(view.grid(window, shape)))[::2, ::2]
    assert result.n_clusters > 3
    assert np.mean(wanted.ravel() == basins) > 0.995  # the page's surface is rounded

    x, y = page.evaluate("plot.pixel(view.placeOfRow(23))")
    page.locator("#plot").click(position={"x": x + 1, "y": y})
    assert "row 23" in painted(page).inner_text("#probe")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    assert main(["course", "-o", str(folder)]) == 0
    return folder


def labels_in_the_dashboard(name):
    """At a lesson's start, and after each of its buttons in turn."""
    session, labels = Session(Settings()), []
    session.size = (60, 40)
    for values in [{"lesson": name}, *lessons()[name].buttons.values()]:
        session.settings.param.update(**values)
        labels.append(session.scene.labels.tolist())
    return labels


def test_every_button_of_every_lesson_gives_the_dashboards_clusters(open_file, site):
    with ThreadPoolExecutor(1) as pool:  # away from Playwright's loop, a session computes at once
        wanted = dict(zip(lessons(), pool.map(labels_in_the_dashboard, lessons()), strict=True))
    page = open_file((site / "index.html").as_uri(), size=(390, 740))
    for name, lesson in lessons().items():
        assert sum((site / f).stat().st_size for f in ("index.html", f"{name}.lesson.js")) < 3e6
        assert painted(page).inner_text("#title").endswith(lesson.title)
        for label, labels in zip([None, *lesson.buttons], wanted[name], strict=True):
            if label:
                press(page, label)
            assert page.evaluate("[...view.labels]") == labels, (name, label)
            assert page.evaluate("document.documentElement.scrollWidth") == 390
            assert page.locator("#plot").bounding_box()["height"] > 220
        if page.locator("#next[href]").count():
            with page.expect_navigation():
                page.get_by_role("link", name="Next").click()


def test_links_sliders_and_steps(open_file, site):
    address = (site / "index.html").as_uri()
    page = open_file(f"{address}?lesson=s&s=30&q=0.051&seed=3")
    assert page.inner_text("#count") == "4 clusters"
    assert "no q = 0.051" in page.inner_text("#notes")
    assert "seed cannot be used" in page.inner_text("#notes")
    before = page.locator("#plot").screenshot()
    page.get_by_role("slider", name="s", exact=True).press("ArrowLeft")
    page.get_by_role("slider", name="q").press("End")
    assert painted(page).url.endswith("?lesson=s&q=1&s=29")
    assert page.inner_text("#count") == "1 cluster"
    assert page.locator("#plot").screenshot() != before

    page.goto(f"{address}?lesson=climbing")
    for _ in range(7):
        assert "which is steepest?" in painted(page).inner_text("#probe")
        press(page, "Step")
    assert "row 23 the climb takes 7 steps, and ends in cluster 0" in page.inner_text("#probe")
    page.get_by_role("button", name="Flow").click()
    press(page, "Row 243")
    assert "At row 243, after 0 steps" in page.inner_text("#probe")


def test_a_teachers_lessons_and_table(open_file, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(course, "q_ladder", lambda _: [0.9])  # pictures are slow to draw
    X = np.random.default_rng(0).normal(size=(80, 2)) + np.repeat([[0, 0], [6, 6]], 40, axis=0)
    (table := tmp_path / "t.csv").write_text("\n".join([f"{TEXT},b", *(f"{a},{b}" for a, b in X)]))
    words = "".join(f'{key} = "{TEXT}"\n' for key in ("title", "text", "try", "question", "answer"))
    buttons = f'"{TEXT}" = {{ s = 2 }}\nBlocks = {{ metric = "manhattan" }}'
    lesson = f'format = 1\n{words}[settings]\nq = 0.2\ns = 20\ntool = "tune"\n[buttons]\n{buttons}'
    (file := tmp_path / "week #1.toml").write_text(lesson)
    folder = tmp_path / "site"
    assert main(["course", "-o", str(folder), str(file), "--table", str(table), "--only-mine"]) == 0
    assert "anyone who opens the site can read" in capsys.readouterr().err

    page = open_file((folder / "index.html").as_uri())
    assert page.text_content("main").count(TEXT) == 6
    assert page.inner_text("#count") == "2 clusters"
    assert "Tune tool is in the dashboard only" in page.inner_text("#notes")
    press(page, TEXT)
    press(page, "Blocks")
    assert "manhattan distance, this page shows pictures" in page.inner_text("#notes")
    assert page.get_by_role("slider", name="s", exact=True).is_disabled()
    assert page.inner_text("#s-value") == "20"
    app = explore(X, q=0.2, s=20, metric="manhattan", scale="auto")
    assert page.inner_text("#count") == f"{app.labels.max() + 1} clusters"
    picture = page.locator("#picture").screenshot()
    page.get_by_role("slider", name="q").press("End")
    assert painted(page).locator("#picture").screenshot() != picture
