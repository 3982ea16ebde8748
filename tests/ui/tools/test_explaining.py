"""The Profile, Outliers and Rows tools."""

import numpy as np
import pandas as pd
import pytest

from ldexplorer import explore
from tests.made_up import customers
from tests.ui.driving import opened
from tests.ui.forms import choose, chosen, click, enter, found, text


def shop(name, rows=400, frame=None, **settings):
    frame = customers(rows)[0] if frame is None else frame
    usual = {"q": 0.1, "s": 15, "transforms": "auto", "gaps": "fill", "layers": ["points"]}
    app = explore(frame, **usual | settings)
    tool = opened(app.session, name)
    assert app.session.error == ""
    return app, tool, tool.form


def medians(form, column):
    (line,) = found(form, f"div[@data-column='{column}']")
    return [float(word) for word in text(line[0][1]).replace(",", "").split(" against ")]


def listed(form):
    return [int(line.get("data-value")) for line in found(form, "tbody/tr")]


def count(form):
    return text(found(form, "span[@class='page']")[0])


def test_the_heat_map_shows_each_clusters_effects():
    app, _, form = shop("profile")
    line = next(line for line in found(form, "tr") if text(line[0]) == "spend")
    spend = app.frame["spend"].to_numpy()
    for k, cell in enumerate(line.findall("td")):
        signs = np.sign(spend[app.labels == k][:, None] - spend[app.labels != k])
        effect = float(cell.get("title").split()[-1].replace("−", "-"))
        assert effect == pytest.approx(np.nanmean(signs), abs=0.006)
    assert k == app.result.n_clusters - 1
    click(form, "spend")
    assert app.session.glyphs.colouring.title.startswith("spend")


def test_a_cluster_is_compared_with_the_rest_or_another_and_so_is_a_selection():
    app, tool, form = shop("profile")
    spend, labels = app.frame["spend"], app.labels

    def expected(*groups):
        return pytest.approx([spend[rows].median() for rows in groups], rel=0.005)

    tool.overlay.on_click(*app.found.map[np.flatnonzero(labels == 1)[0]])
    click(form, "More columns")
    assert medians(form, "spend") == expected(labels == 1, labels != 1)
    rule = app.found.rules().set_index("cluster")["rule"][1]
    assert rule in text(found(form, "p[@class='rule']")[0])
    assert "not clustered" in text(found(form, "div[@data-column='region']")[0])
    typical = [int(row.get("data-value")) for row in found(form, "button[@data-action='point']")]
    assert labels[typical].tolist() == [1] * 5
    choose(form, "Against", "Cluster 2")
    assert medians(form, "spend") == expected(labels == 1, labels == 2)

    old = app.frame["age"] > 50
    app.selection = np.flatnonzero(old).tolist()
    assert medians(form, "spend") == expected(old, (labels == 2) & ~old)
    choose(form, "Against", "The rest")
    assert medians(form, "spend") == expected(old, ~old)
    assert found(form, "div[@data-column]")[0].get("data-column") == "age"


def test_names_are_given_changed_and_taken_away():
    app, _, form = shop("profile")
    members = app.labels == 1
    enter(form, "Name of cluster 1", " first: a ")
    assert app.session.scene.names[:2] == ["", "first: a"]
    app.q = 0.15
    k = np.bincount(app.labels[members]).argmax()
    enter(form, f"Name of cluster {k}", "second")
    assert list(app.names.values()) == ["second"]
    assert found(form, f"input[@aria-label='Name of cluster {k}']")[0].get("value") == "second"
    enter(form, f"Name of cluster {k}", "")
    assert app.names == {}


def test_the_rows_that_a_filter_leaves_are_clustered_on_their_own():
    app, _, form = shop("rows", outliers=0.05)
    names = app.frame["name"][(app.labels == 0) & (app.frame["region"] != "east")]
    names = names[app.frame["region"].notna()].tolist()
    choose(form, "Show", "Cluster 0")
    enter(form, "Search the rows", "region != east")
    click(form, "Cluster these rows")
    assert app.frame["name"].tolist() == names
    assert app.session.data.title.startswith("Cluster 0, region != east of")


def test_clusters_are_shared_out_by_any_category():
    app, _, form = shop("profile")
    click(form, "Shares")
    choose(form, "Clusters by", "region")
    wanted = pd.crosstab(app.labels, app.frame["region"], normalize="columns")
    heads, *lines = ([text(cell) for cell in line] for line in found(form, "tr"))
    for region in wanted:
        shown = [line[heads.index(region)] for line in lines]
        assert shown == [f"{share:.0%}" for share in wanted[region]]


def test_one_cluster_has_a_profile_that_says_so():
    _, _, form = shop("profile", n_clusters=1)
    for tab in ("Overview", "One cluster"):
        click(form, tab)
        assert "none to compare" in form.html
    click(form, "Selection")
    assert "Draw round some points" in form.html


def test_the_strangest_row_is_named_ringed_and_can_be_marked_as_noise():
    frame = customers(400)[0]
    frame.loc[17, "age"] = 400
    app, tool, form = shop("outliers", frame=frame)
    first = found(form, "button[@data-action='point']")[0]
    assert (text(first[1]), text(first[4])[:10]) == (frame["name"][17], "age is 400")
    rings = tool.drawn["rings"].data
    assert (rings["x"][0], rings["y"][0]) == tuple(app.found.map[17])
    assert rings["text"][0].split(",")[0] == "1"
    assert app.labels.min() == 0
    choose(form, "Mark as noise", "The strangest 1%")
    assert set(np.flatnonzero(app.labels < 0)) == set(np.argsort(-app.found.outlier_scores)[:4])
    click(form, "Select these")
    assert app.selection == sorted(np.argsort(-app.found.outlier_scores)[:10])
    choose(form, "Mark as noise", "No rows")
    assert app.labels.min() == 0


@pytest.mark.parametrize("settings", [{}, {"gaps": "drop"}, {"reference_size": 100}])
def test_every_row_is_reached_by_paging_with_its_cluster(settings):
    app, _, form = shop("rows", 230, outliers=0.02, **settings)
    lines = found(form, "tbody/tr")
    for _ in range(4):
        click(form, "Next page")
        lines += found(form, "tbody/tr")
    assert count(form) == "201–230 of 230"
    assert [text(line[6]) for line in lines] == app.frame["name"].tolist()
    clusters = [text(line[2]) for line in lines]
    assert [int(word) if word.isdigit() else -1 for word in clusters] == app.labels.tolist()
    assert clusters.count("left out") == 230 - len(app.result.labels)


def test_membership_colours_the_plot_and_lists_the_rows_between_two_clusters():
    app = explore(data="iris", colour="membership")
    shades = app.session.glyphs.colouring.codes[np.argsort(app.found.membership.max(axis=1))]
    assert shades[0] < 8 < 62 < shades[-1]
    assert (np.diff(shades.astype(int)) >= 0).all()
    form = opened(app.session, "rows").form
    first, second = sorted(set(app.labels[50:]))
    choose(form, "Show", f"Between {first} and {second}")
    second_largest = np.sort(app.found.membership, axis=1)[:, -2]
    assert sorted(listed(form)) == np.flatnonzero(second_largest >= 0.2).tolist() != []
    shown = [float(text(line[3])) for line in found(form, "tbody/tr")]
    assert shown == pytest.approx(app.found.membership[listed(form)].max(axis=1), abs=0.005)
    app.n_clusters = 1
    assert count(form) == "1–50 of 150"


def test_rows_sort_by_any_column_with_gaps_last():
    app, _, form = shop("rows", 120)
    frame = app.frame.assign(cluster=app.labels, **{"outlier score": app.found.outlier_scores})
    for name, orders in (
        ("spend", (True, False)),
        ("region", (True, False)),
        ("cluster", (True,)),
        ("outlier score", (False,)),
    ):
        for ascending in orders:
            click(form, name)
            expected = frame.sort_values(name, ascending=ascending, kind="stable").index.tolist()
            assert listed(form) == expected[:50]
            click(form, "Last page")
            assert listed(form) == expected[100:]


def test_rows_are_searched_by_text_number_or_comparison():
    app, _, form = shop("rows", 48)
    frame, first = app.frame, app.labels == app.labels[0]
    app.names = {0: "Gentoo / black and white"}
    north, old = frame["region"] == "north", frame["age"] > 41
    for query, expected in {
        "NORT": frame["region"] == "north",
        "10007": frame["customer_id"] == 10007,
        "Age >= 41": frame["age"] >= 41,
        "age != 23": frame["age"].notna() & (frame["age"] != 23),
        "region = east": frame["region"] == "east",
        "region == 'north' and age > 41": north & old,
        "nort and age > 41 or region = east": north & old | (frame["region"] == "east"),
        "cluster = Gentoo": first,
        "cluster != black and white and age > 41": ~first & old,
        f"cluster = {app.labels[0]} and gentoo": first,
        "outlier score > 1.1": app.found.outlier_scores > 1.1,
        "age < 1e999": frame["age"].notna(),
        ".*(": frame.index < 0,
        "": frame.index >= 0,
    }.items():
        enter(form, "Search the rows", query)
        assert listed(form) == np.flatnonzero(expected).tolist(), query
    for query, fault in {
        "age > old": "needs a number",
        "age > 1 and hight < 2": "no column &#39;hight&#39;",
        "cluster = Adelie": "No cluster is called",
    }.items():
        enter(form, "Search the rows", query)
        assert fault in form.html
        assert "No rows" not in form.html


def test_rows_and_the_plot_follow_each_other():
    app, tool, form = shop("rows")
    app.selection = [3, 5, 300]
    assert (listed(form), chosen(form, "Show")) == ([3, 5, 300], "Selected rows")
    click(form, "Select row 5")
    assert app.selection == tool.canvas.sources["points"].selected.indices == [3, 300]

    tool.overlay.on_click(*app.found.map[222])
    assert [line.get("data-value") for line in found(form, "tr[@data-reveal]")] == ["222"]
    assert count(form) == "201–250 of 400"
    form.receive(["point", "230"])
    assert tool.drawn["rings"].data["x"].tolist() == [app.found.map[230, 0]]

    app.selection = []
    choose(form, "Show", "Cluster 1")
    members = np.flatnonzero(app.labels == 1).tolist()
    assert (app.session.scene.isolated, listed(form)) == (1, members[:50])
    click(form, "Select all these rows")
    assert (app.selection, chosen(form, "Show")) == (members, "Cluster 1")


def test_every_column_of_a_wide_table_is_reached():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 70))).add_prefix("c")
    _, _, form = shop("rows", frame=frame)
    choose(form, "Columns", "61–70")
    assert [text(title) for title in found(form, "th")][6:] == list(frame.columns[60:])
    assert float(text(found(form, "tbody/tr")[2][-1])) == pytest.approx(frame["c69"][2])


@pytest.mark.parametrize("name", ["profile", "outliers", "rows"])
def test_messages_that_are_stale_or_malformed_do_no_harm(name):
    app, tool, form = shop(name, 80)
    labels = app.labels
    for action in sorted(tool.actions().keys() - {"tool", "alone"}):
        for value in ("", "999999", "-1", "²", "x:y", "9" * 5000):
            form.receive([action, value])
    for message in (None, [], ["page"], ["page", 3], {"a": 1}):
        form.receive(message)
    assert (app.session.error, app.labels.tolist()) == ("", labels.tolist())


@pytest.mark.parametrize("settings", [{}, {"reference_size": 200}])
def test_weights_reach_the_sizes_and_the_saved_settings(settings):
    frame = customers(400)[0]
    frame["n"] = np.where(frame["age"] > 45, 5, 1)
    app, _, _ = shop("profile", frame=frame, weights="n", **settings)
    scene, sizes = app.session.scene, frame["n"].groupby(app.labels).sum()
    assert "n" not in app.found.features.columns
    assert scene.profile.sizes.tolist() == sizes.tolist()
    assert scene.share_of(0) == pytest.approx(
        sizes[0] / sizes.sum(), abs=0.07 * len(settings) + 1e-9
    )
    app.weights = None
    assert app.found.sizes.sum() == 400


def test_a_long_level_is_marked_as_cut_and_a_chosen_cluster_is_brought_into_view():
    frame, truth = customers(200)
    frame["kind"] = [f"{k} is a level with a name that goes on and on" for k in truth]
    app, _, form = shop("profile", frame=frame)
    heads = [text(head) for head in found(form, "th") if text(head).startswith("kind = ")]
    assert {head[-1] for head in heads} == {"…"}
    assert not found(form, "div[@data-reveal]")
    app.isolated = 0
    assert found(form, "div[@data-reveal='0']")


def test_the_label_of_a_row_at_the_right_edge_is_written_to_its_left():
    X = np.append(np.random.default_rng(0).normal(size=80), 30)[:, None]
    rings = shop("outliers", frame=X)[1].drawn["rings"].data
    assert (rings["text"][0], rings["align"][0]) == ("1", "right")


def test_the_label_of_a_ringed_row_keeps_clear_of_the_modes_names():
    app, tool, _ = shop("profile", layers=["points", "modes"])
    tool.point_at(str(app.session.scene.mode_row(0)))
    tool.refresh()
    name, ring = tool.canvas.sources["names"].data, tool.drawn["rings"].data
    assert (name["text"][0], ring["x"][0]) == ("0", name["x"][0])
    assert ring["text"][0]
    assert (ring["shift"][0], ring["drop"][0]) != (name["shift"][0], name["drop"][0])
