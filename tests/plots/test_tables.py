"""Plots of what `cluster_table` returns."""

from functools import cache

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from bokeh.models import Div, LabelSet, PlainText, Plot

from ldexplorer import LocalDepthClustering, cluster_table, datasets, plots
from ldexplorer._common.palette import GREY, PALETTE
from tests.made_up import customers, questionnaire

PREPARED = {"q": 0.1, "s": 15, "transforms": "auto", "gaps": "fill"}


@cache
def shop(**settings):
    return cluster_table(customers(400)[0], **PREPARED | settings)


def ticks(axis):
    return dict(zip(axis.formatter.args["places"], axis.formatter.args["labels"], strict=True))


def test_a_wide_table_is_drawn_on_its_map_with_names_and_noise():
    found = shop(gaps="drop", outliers=0.02).named({1: "{second}"})
    for plot in (plots.row_map(found), plots.clusters(found)):
        rows = plot.get(2).dframe()
        assert np.array_equal(rows.iloc[:, :2], found.map[rows["row"]])
        assert rows["name"].tolist() == found.table.frame["name"][rows["row"]].tolist()
        labels = found.labels[rows["row"]]
        assert rows["colour"].tolist() == [GREY if k < 0 else PALETTE[k] for k in labels]
    figure = hv.render(plot)
    assert figure.title.text.startswith("Map (sizes and gaps mean little)")
    assert not any(axis.visible for axis in figure.axis)
    assert figure.select_one(LabelSet).source.data["text"][:2] == ["0", "{second}"]


def test_columns_are_drawn_in_their_own_units_and_coloured_by_another():
    found = shop(gaps="drop")
    plot = plots.clusters(found, x="spend", y="age", colour="region", trajectories=False)
    rows, figure = plot.get(1).dframe(), hv.render(plot)
    frame = found.table.frame.iloc[rows["row"]]
    assert np.array_equal(rows.iloc[:, 1], frame["age"])
    assert figure.xaxis[0].axis_label == "spend (log scale)"
    place = {label: place for place, label in ticks(figure.xaxis[0]).items()}["1,000"]
    assert np.array_equal(rows.iloc[:, 0] > place, frame["spend"] > 1000)
    bar = figure.select_one({"name": "key"})
    key = {level: bar.color_mapper.palette[int(4 * at)] for at, level in ticks(bar).items()}
    assert rows["colour"].tolist() == [key[level] for level in frame["region"]]


def test_a_scaled_tables_surface_and_basins_lie_under_its_own_units():
    found = cluster_table(datasets.load("faithful").frame, q=0.1, s=30, scale="standard")
    for plot, expected in (
        (plots.surface, found.result.density_at),
        (plots.basins, found.result.predict),
    ):
        cells = plot(found).array()[::97]
        assert cells[:, 2] == pytest.approx(expected(found.features.to_scaled(cells[:, :2])))
    line = found.with_settings(columns=found.features.columns[1:])
    x, density = plots.surface(line).array()[::9].T
    assert density == pytest.approx(line.result.density_at(line.features.to_scaled(x[:, None])))
    assert np.array_equal(plots.band(line).array()[::9, 0], x)


def test_the_heat_map_and_the_profile_hold_the_tables_figures():
    found = shop()
    cells = plots.heat_map(found, 4).dframe().merge(found.describe(), on=["cluster", "column"])
    assert len(cells) == 4 * found.n_clusters
    assert cells["effect_x"].tolist() == pytest.approx(cells["effect_y"].tolist())

    layout, lines = plots.profile(found, 1, most=3), found.describe(3).query("cluster == 1")
    titles = [hv.render(panel).title.text.text.split("\n")[0] for panel in layout]
    assert titles == lines["column"].tolist()
    for panel, column in zip(layout, titles, strict=True):
        assert panel.get(1)["share"] == pytest.approx(found.profile.distribution(1, column).own)
    old = found.table.frame["age"] > 60
    first = plots.profile(found, old, against=0).values()[0]
    assert (first.get(0)["share"] @ first.get(1)["share"]) == 0


def test_the_strangest_rows_are_ringed_even_outside_a_reference_sample():
    found = shop(exact=False, reference_size=100)
    rings = plots.outliers(found, 8).get(2).dframe()
    assert rings["row"].tolist() == np.argsort(-found.outlier_scores)[:8].tolist()
    assert np.array_equal(rings.iloc[:, :2], found.map[rings["row"]])


def test_a_weighted_sample_has_a_surface_on_two_of_its_columns():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(300, 3)), columns=list("abc"))
    frame["w"] = np.where(frame["a"] > 0, 9, 1)
    found = cluster_table(frame, q=0.1, s=15, weights="w", exact=False, reference_size=100)
    a, _, density = plots.surface(found, x="a", y="b").array().T
    assert density[a > 0].sum() / density.sum() == pytest.approx(0.9, abs=0.07)


@pytest.mark.parametrize("metric", ["manhattan", "diffusion"])
def test_under_another_distance_plots_use_it_or_refuse(metric):
    X = datasets.info("bimodal").density.sample(200)
    model = LocalDepthClustering(0.1, 20, metric=metric).fit(X)
    assert "smoothed" in hv.render(plots.clusters(model)).title.text
    panel = plots.small_multiples(model, q=[0.1], s=[20]).values()[0]
    assert np.array_equal(panel.get(0)["cluster"], model.labels_)
    with pytest.raises(ValueError, match=f"{metric} distance does not give"):
        plots.basins(model)


def test_the_other_plots_take_a_table_of_words_or_with_gaps():
    words = cluster_table(questionnaire(150, 6)[0], **PREPARED)
    for found in (words, shop(gaps="drop")):
        layout = plots.comparison(found, "hdbscan", classes=found.labels)
        rows = layout.values()[0].get(0)
        assert np.array_equal(rows["cluster"], found.labels[rows["row"]])
        assert len(list(hv.render(layout).select({"type": Plot}))) == 2
        assert "component" in hv.render(plots.level_set(found)).title.text


def test_users_text_stays_text():
    name = "$$a{b}<i>$$"
    frame = customers(200)[0].rename(columns={"spend": name})
    found = cluster_table(frame, **PREPARED).named({0: name})
    assert name in ticks(hv.render(plots.heat_map(found)).yaxis[0]).values()
    bar = hv.render(plots.row_map(found, colour=name)).select_one({"name": "key"})
    assert (type(bar.title), bar.title.text) == (PlainText, f"{name} (log scale)")
    heading = hv.render(plots.profile(found, name)).select_one({"type": Div}).text
    assert "&#36;&#36;a&#123;b&#125;&#60;i" in heading


@pytest.mark.parametrize(
    ("plot", "message"),
    [
        (lambda found: plots.row_map(found, colour="nope"), "Nothing called 'nope'"),
        (lambda found: plots.clusters(found, x="name"), "no column 'name'"),
        (lambda found: plots.surface(found, x="region", slice=0), "two clustered columns"),
        (lambda found: plots.profile(found, 99), "no cluster 99"),
        (lambda found: plots.profile(found, [400]), "positions below 400"),
        (lambda found: plots.profile(found, 0, against=0), "two different groups"),
        (lambda found: plots.heat_map(found.with_settings(n_clusters=1)), "one cluster"),
        (lambda found: plots.outliers(found, 0), "count must be"),
        (lambda _: plots.profile(pd.DataFrame()), "result of cluster_table"),
    ],
)
def test_bad_input_names_its_cause(plot, message):
    with pytest.raises(ValueError, match=message):
        plot(shop())
