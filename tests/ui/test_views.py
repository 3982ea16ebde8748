"""The main plot and the words around it, on the kinds of table that users bring."""

import numpy as np
import pandas as pd
import pytest

from ldexplorer import explore
from ldexplorer._common.palette import GREY, PALETTE
from ldexplorer.ui.canvas.canvas import Canvas, legend_of
from ldexplorer.ui.canvas.picture import Picture, figure_bytes
from ldexplorer.ui.canvas.pointing import card_of, row_at
from ldexplorer.ui.shell.cluster_list import ClusterList
from ldexplorer.ui.shell.readouts import Readouts
from ldexplorer.ui.shell.sidebar import Sidebar
from ldexplorer.ui.shell.view_bar import ViewBar
from ldexplorer.ui.widgets.markup import Form
from tests.made_up import customers, factor_groups, questionnaire
from tests.ui.driving import opened, parts
from tests.ui.forms import choose, chosen, click, found, parsed, text
from tests.ui.tables import as_csv, blobs

PREPARED = {"q": 0.1, "s": 20, "transforms": "auto", "gaps": "fill"}
MARKUP = "<img src=x onerror=alert(1)>$$x$$"


def shop(rows=500, **settings):
    return explore(customers(rows)[0], **PREPARED | settings)


def points(app):
    return app.session.glyphs.layers["points"]


def tints(app):
    return np.array(app.session.glyphs.colouring.palette("light"))[points(app)["tint"]]


def test_a_wide_table_opens_on_a_map_that_stays_still():
    app = explore(factor_groups(300, 20)[0], q=0.1, s=20)
    before, shading = app.session.scene, app.session.scene.surface.density
    assert np.array_equal(before.xy, app.found.map)
    assert "sizes and gaps mean little" in before.caption
    app.param.update(q=0.02, s=5)
    after = app.session.scene
    assert (after.window, after.xy.tolist()) == (before.window, before.xy.tolist())
    assert not np.allclose(after.surface.density, shading)
    for named in ({"x": "m3"}, {"slice": 0}, {"axes": "columns"}):
        assert not explore(app.frame, q=0.1, s=20, **named).session.scene.projection.is_map
    for example in ("iris", "mult-bimodal"):
        assert explore(data=example, n=200).session.scene.request.axes_in_use == "columns"


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "diffusion"])
def test_smoothed_shading_is_a_local_mean_of_the_rows_own_density(metric):
    rng = np.random.default_rng(0)
    X = np.vstack([rng.normal(0, 1, (300, 2)), rng.normal(9, 2, (150, 2))])
    scene = explore(X, q=0.1, s=30, scale="none", metric=metric).session.scene
    assert scene.is_smoothed == (scene.basins is None) == (metric != "euclidean")
    if scene.is_smoothed:
        assert scene.scale_title == "relative density"
        assert "smoothed" in scene.caption
        own = scene.result.density / scene.result.density.max()
        places, shading = scene.surface.grid.points(2)[::53], scene.surface.density.ravel()[::53]
        blur = np.ptp(scene.projection.bounds, axis=0) * 0.45 / np.sqrt(len(X))
        weights = np.exp(-np.square((places[:, None] - X) / blur).sum(2) / 2)
        near = weights.sum(1) + 1e-12
        assert shading == pytest.approx(weights @ own / near * -np.expm1(-2 * near), abs=0.05)
        assert shading.max() > 0.5


@pytest.mark.parametrize("transform", ["log", "sqrt", "asinh", "log+jitter"])
def test_ticks_say_the_values_of_a_transformed_column(transform):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"a": rng.lognormal(6, 1.2, 200).round(), "b": rng.normal(size=200)})
    app = explore(frame, q=0.1, s=20, transforms={"a": transform, "b": "none"})
    for zoomed in (False, True):
        scene = app.session.scene
        ticks = scene.projection.ticks(0, scene.window, scene.request.size)
        assert len(ticks) >= 3
        assert scene.projection.ticks(1, scene.window, scene.request.size) is None
        for place, label in ticks.items():
            value = float(label.replace(",", "").replace("−", "-"))
            clear = (frame["a"] - value).abs() > 0.2 * abs(value) + 20
            assert np.array_equal((scene.xy[:, 0] > place)[clear], (frame["a"] > value)[clear])
        if not zoomed:
            middle = np.median(scene.xy[:, 0])
            app.window = (middle, middle + np.ptp(scene.xy[:, 0]) / 40, 0, 0.1)
    assert "scale)" in scene.projection.labels[0]


def test_a_table_of_words_has_a_map_and_its_levels_on_axes():
    frame = questionnaire(200, 6, gaps=0)[0]
    app = explore(frame, **PREPARED)
    assert app.session.scene.projection.is_map
    app.param.update(x="question 2", y="question 1")
    scene = app.session.scene
    ticks = scene.projection.ticks(0, scene.window, scene.request.size)
    assert [ticks[place] for place in scene.xy[:, 0].round()] == frame["question 2"].tolist()
    assert (scene.surface, "at random" in scene.caption) == (None, True)


def test_the_view_bar_leads_to_any_pair_and_suggests_the_telling_one():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(300, 6)), columns=list("abcdef"))
    frame[["c", "f"]] += np.tile([[0, 0], [12, 0], [0, 12]], (100, 1))
    app = explore(frame, q=0.2, s=30, scale="none")
    bar = ViewBar(app.session).pane
    click(bar, "Columns")
    assert {chosen(bar, "x axis"), chosen(bar, "y axis")} == {"c", "f"}
    choose(bar, "x axis", "a")
    choose(bar, "y axis", "a")  # which swaps them
    assert np.array_equal(app.session.scene.xy[:, 1], frame["a"])
    click(bar, "Best pair")
    assert {app.x, app.y} == {"c", "f"}
    click(bar, "Components")
    choose(bar, "y axis", "PC 3")
    choose(bar, "y axis", "PC 3")  # the same again changes nothing
    spreads = np.linalg.svd(frame - frame.mean(), compute_uv=False)
    assert np.linalg.norm(app.session.scene.xy, axis=0) == pytest.approx(spreads[[0, 2]])
    click(bar, "Map")
    assert app.session.scene.projection.is_map


def test_trajectories_thin_out_to_whole_paths():
    app = explore(factor_groups(1200, 30)[0], q=0.1, s=60, axes="columns")
    scene, paths = app.session.scene, app.session.glyphs.layers["paths"]
    starts, ends = (
        set(zip(paths[x], paths[y], strict=True)) for x, y in (("x", "y"), ("x1", "y1"))
    )
    assert 12 <= len(starts) < 300
    assert ends - starts <= set(map(tuple, scene.xy[scene.summits.mode_indices]))
    assert any(note.startswith("Trajectories start") for note in app.session.glyphs.notes)
    plain = explore(data="fountain").session
    assert len(plain.glyphs.layers["paths"]["x"]) == 1000 - plain.scene.result.n_clusters


def test_colours_follow_a_column_depth_or_score_and_have_a_legend():
    app = shop()
    bar, frame = ViewBar(app.session).pane, app.frame
    choose(bar, "Colour", "region")
    legend = parsed(legend_of(app.session.glyphs.colouring, "light"))
    key = {text(item): item[0].get("style")[-7:] for item in legend.findall("div/span")}
    assert tints(app).tolist() == [key[level] for level in frame["region"]]
    for title, values in (
        ("spend", frame["spend"]),
        ("Depth", app.result.depth),
        ("Outlier score", app.found.outlier_scores),
    ):
        choose(bar, "Colour", title)
        known = ~np.isnan(values)
        assert np.array_equal(tints(app) == GREY, ~known)
        codes = points(app)["tint"][known][np.argsort(np.asarray(values)[known])].astype(int)
        assert (np.diff(codes) >= 0).all()
        assert np.ptp(codes) > 30
        assert len(app.session.glyphs.colouring.ticks) >= 2
    choose(bar, "Colour", "name")
    assert app.session.glyphs.colouring.grey == "488 more"
    choose(bar, "Colour", "Cluster")
    app.outliers = 0.05
    assert np.array_equal(tints(app) == GREY, app.labels < 0)


@pytest.mark.parametrize(
    "cells",
    [
        [np.nan] * 60,
        [7] * 60,
        [True, False, None] * 20,
        [np.inf, -np.inf, 1e308, -1e308, 1.0, 2.0] * 10,
        [*pd.date_range("2024-01-01", periods=59, tz="UTC"), pd.NaT],
        [*pd.to_timedelta(np.arange(60), "h")],
    ],
)
def test_any_column_can_colour_the_plot_and_be_listed(cells):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 2)), columns=["a", "b"])
    app = explore(frame.assign(c=cells), columns=["a", "b"], q=0.2, s=10)
    app.param.update(colour="column", colour_column="c")
    assert (app.session.error, app.session.glyphs.colouring.title) == ("", "c")
    assert (tints(app)[app.frame["c"].isna()] == GREY).all()
    assert "c" in [text(term) for term in parsed(card_of(app.session.scene, 1)).iter("dt")]
    rows = opened(app.session, "rows").form
    click(rows, "c")
    assert len(found(rows, "th[@aria-sort]/button[.='c']")) == 1


def test_a_row_that_is_only_a_cell_has_its_colour_and_a_card():
    app = shop(3000, reference_size=400)
    scene, frame = app.session.scene, app.frame
    row = next(k for k in range(3000) if k not in scene.rows and frame.iloc[k].notna().all())
    x, y = app.found.map[row]
    assert row_at(scene, x, y, 0.01) == row
    card = parsed(card_of(scene, row))
    facts = dict(zip(map(text, card.iter("dt")), map(text, card.iter("dd")), strict=True))
    assert (text(card[0]), text(card[1])) == (frame["name"][row], f"Cluster {app.labels[row]}")
    assert float(facts["spend"]) == pytest.approx(frame["spend"][row], rel=1e-5)
    assert float(facts["depth"]) == pytest.approx(app.result.depth[row], rel=0.01)

    image, (left, right, bottom, top) = app.session.glyphs.layers["crowd"]["image"][0], scene.window
    shares = (app.found.map - (left, bottom)) / (right - left, top - bottom)
    across, up = (shares * image.shape[::-1]).astype(int).T
    slots = (image[up, across] - 1) // 3
    assert np.mean(slots == scene.slots[app.labels] % len(PALETTE)) > 0.97


def test_chips_say_what_was_done_and_open_to_the_control_for_it():
    app = shop(reference_size=200)
    readouts, gappy = Readouts(app.session), app.frame.isna().any(axis=1).sum()
    heading = parts(readouts.status, Form)[0]

    def chips():
        return [text(chip) for chip in found(heading, "button[@data-action='chip']")]

    assert chips()[:2] == [f"{gappy} rows filled", "6 of 9 columns"]
    assert "on a log scale" in chips()[2]
    assert chips()[3:] == ["Euclidean distance", "sample of 200"]
    details = []
    for chip in chips():
        click(heading, chip)
        details += map(text, found(heading, "div[@role='dialog']/p"))
    said = {*details, *(note for note, _ in readouts.notes.notes)}
    assert {*app.found.features.notes, *app.result.notes} <= said
    assert any("'customer_id'" in sentence for sentence in details)

    click(heading, chips()[0])
    choose(heading, "Gaps", "Leave the rows out")
    assert (chips()[0], (app.labels < 0).sum()) == (f"{gappy} rows left out", gappy)
    click(heading, "6 of 9 columns")
    click(heading, "Choose columns…")
    assert (app.tool, found(heading, "div[@role='dialog']")) == ("table", [])


def test_a_click_in_the_list_isolates_a_cluster_which_stays_so_as_the_sliders_move():
    app = shop()
    canvas, listing = Canvas(app.session), ClusterList(app.session).pane
    entries = found(listing, "button[@data-action='isolate']")
    assert [int(text(entry[2])) for entry in entries] == np.bincount(app.labels).tolist()
    app.tool = "table"
    click(listing, text(entries[1]))
    assert app.tool == "profile"
    mode = app.isolated
    for q in (0.1, 0.3):
        app.q = q
        bright = canvas.sources["points"].data["alpha"] > 0.5
        assert np.array_equal(bright, app.labels == app.labels[mode])
    click(ViewBar(app.session).pane, "Show all clusters")
    assert canvas.sources["points"].data["alpha"].min() > 0.5


def test_users_text_stays_text():
    frame = customers(300)[0].rename(columns={"spend": MARKUP, "region": f"{MARKUP} 2"})
    frame["name"] = MARKUP + frame["name"]
    frame[f"{MARKUP} 2"] = MARKUP + frame[f"{MARKUP} 2"]
    app = explore(frame, **PREPARED, x=MARKUP, y=f"{MARKUP} 2", colour="column")
    app.param.update(colour_column=f"{MARKUP} 2", names={0: MARKUP})
    session, pages = app.session, []
    for isolated in (None, 0):
        app.isolated = isolated
        pages += [opened(session, name).form.html for name in ("profile", "rows", "outliers")]
    heading = parts(Readouts(session).status, Form)[0]
    click(heading, "6 of 9 columns")
    pages += [heading.html, ViewBar(session).pane.html, ClusterList(session).pane.html]
    pages += [card_of(session.scene, 0), legend_of(session.glyphs.colouring, "dark")]
    for page in map(parsed, pages):
        assert "<img src=x" in text(page)
        assert not [item for item in page.iter() if item.tag == "img" or "onerror" in item.attrib]
    svg = figure_bytes(Picture(session.scene, session.glyphs, [], "light", False), "svg")
    assert (b"<img" not in svg, b"&lt;img" in svg, b"(log scale)" in svg) == (True, True, True)


@pytest.mark.parametrize("present", [False, True])
def test_names_of_close_modes_are_written_apart_and_inside_the_frame(present, monkeypatch):
    app = explore(data="fountain", n=300, layers=["modes"], window=(-9, 2, -9, 9), present=present)
    names = {int(row): f"Group number {k}" for k, row in enumerate(app.result.mode_indices)}
    app.names, session = names, app.session
    saved = []
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda one, *_, **__: saved.append(one))
    figure_bytes(Picture(session.scene, session.glyphs, [], "light", present), "png")
    axes = saved[0].axes[0]
    written = [one for one in axes.texts if one.get_text().startswith("Group")]
    boxes = [one.get_window_extent() for one in written]
    assert len(boxes) >= 3
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * len(boxes)
    assert all(axes.bbox.contains(*corner) for box in boxes for corner in box.corners())
    on_page = Canvas(session).sources["names"].data["text"]
    assert [*filter(None, on_page)] == [one.get_text() for one in written]


def test_names_that_are_cut_still_differ():
    app = explore(data="iris", layers=[])
    parts = ("1", "2 / 1", "2 / 2")
    rows = app.result.mode_indices.tolist()
    app.names = {row: f"A rather long name / {part}" for row, part in zip(rows, parts, strict=True)}
    assert len({app.session.scene.short_name(k, 16) for k in range(3)}) == 3


def test_the_verdict_goes_and_comes_back_with_the_draw_tool():
    app = shop(200, layers=[])
    heading, judged = parts(Readouts(app.session).status, Form)[0], []
    for tool in (None, "draw", None):
        app.tool = tool
        judged.append(f">{app.found.verdict}<" in heading.html)
    assert judged == [True, False, True]


def test_choosing_the_data_on_show_keeps_a_change_that_is_not_yet_drawn():
    app = explore(data="iris", layers=[])
    menu = Sidebar(app.session).items[0]
    app.session.history.is_paused = True  # as if the picture were still to come
    app.s = 13
    choose(menu, "Data set", "Iris")
    assert app.s == 13


def test_a_choice_made_before_a_menu_grew_is_still_the_one_taken():
    app = explore(data="faithful", layers=[])
    menu = Sidebar(app.session).items[0]
    [iris] = [option for option in found(menu, "option") if option.text == "Iris"]
    app.session.loader.open_upload("t.csv", as_csv(blobs()))
    menu.receive(["Data set", iris.get("value")])
    assert app.data == "iris"


def test_a_part_s_short_name_keeps_its_own_words_whole():
    app = explore(data="iris", q=0.05, s=30, layers=[])
    names = ["4 cylinders / 88 hp", "four cylinders, old / a", "four cylinders, new / a"]
    app.names = {app.session.scene.mode_row(k): name for k, name in enumerate(names)}
    short = [app.session.scene.short_name(k, 16) for k in range(3)]
    assert short[0] == "4 cylin… / 88 hp"
    assert (short[1][-7:], short[2][-7:]) == ("old / a", "new / a")
