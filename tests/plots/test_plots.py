from functools import cache

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from bokeh.models import PlainText, Plot
from sklearn.exceptions import NotFittedError

from ldexplorer import DepthEngine, LocalDepthClustering, datasets, local_density, plots, studies
from ldexplorer._common.palette import PALETTE


@cache
def fitted(name, n=400):
    data = datasets.load(name, n=n)
    X = data.frame[list(data.features)]
    return LocalDepthClustering(data.q, data.s).fit(X), X.to_numpy(), data


def rendered(plot):
    return hv.render(plot, backend="bokeh")


def drawn(figure):
    return [renderer.data_source.data for renderer in figure.renderers]


def cells(image, step=97):
    """The centres of some of an image's cells, and their values."""
    values = image.array()[::step]
    return values[:, :2], values[:, 2]


def test_clusters_draws_the_surface_steps_rows_and_modes():
    model, X, _ = fitted("bimodal")
    _, steps, points, modes = drawn(rendered(plots.clusters(model)))
    assert np.array_equal(np.column_stack([points["column_0"], points["column_1"]]), X)
    assert list(points["color"]) == [PALETTE[label] for label in model.labels_]
    assert np.array_equal(modes["column_1"], model.cluster_centers_[:, 1])
    moving = model.parent_ != np.arange(len(X))
    assert np.array_equal(steps["column_0"], X[moving, 0])
    assert np.array_equal(steps["y_end"], X[model.parent_[moving], 1])
    bare = plots.basins(model) * plots.clusters(model, surface=False, trajectories=False)
    assert len(drawn(rendered(bare))) == 3


def test_surface_and_basins_are_the_models_own():
    model, X, _ = fitted("bimodal")
    surface, basins = plots.surface(model, x="x2"), plots.basins(model)
    places, density = cells(surface)
    assert density == pytest.approx(local_density(X, places[:, ::-1], tau=model.tau_))
    places, labels = cells(basins)
    assert np.array_equal(labels, model.predict(pd.DataFrame(places, columns=["x1", "x2"])))
    assert drawn(rendered(surface))[0]["image"][0].max() == surface.range("density")[1]


def test_more_columns_give_a_named_projection_or_slice():
    model, X, _ = fitted("iris")
    projected, cut = (plots.surface(model, x=2, y="petal_width", slice=k) for k in (None, 1))
    places, density = cells(projected)
    tau = DepthEngine(X[:, 2:]).cluster(model.q_).tau
    assert density == pytest.approx(local_density(X[:, 2:], places, tau=tau))
    places, density = cells(cut, 7)
    points = np.hstack([np.tile(model.cluster_centers_[1, :2], (len(places), 1)), places])
    assert density.any()
    assert density == pytest.approx(local_density(X, points, tau=model.tau_))
    assert rendered(projected).title.text == "Density of the projected data"
    assert rendered(cut).title.text == "Slice through the mode of cluster 1"


def test_level_set_counts_components():
    model = fitted("bimodal")[0]
    for level, count in ((1, "1 component "), (0.7, "2 components ")):
        surface, found = plots.surface(model), plots.level_set(model, level)
        assert np.array_equal(found.data >= 0, surface.data >= level * surface.data.max())
        assert rendered(surface * found).title.text.startswith(count)
    model, X, _ = fitted("bimodal-1d")
    spans = drawn(rendered(plots.level_set(model, 0.7)))[0]
    assert (spans["left"] < [-2, 2]).all()
    assert (spans["right"] > [-2, 2]).all()
    ends = local_density(X, spans["left"][:, None], tau=model.tau_)
    assert ends == pytest.approx(spans["top"], rel=0.03)


def test_band_and_several_taus_in_one_dimension():
    model, X, data = fitted("quadrimodal-1d")
    band = plots.band(model)
    x, lower, upper = band.array().T
    root = np.sqrt(local_density(X, x[:, None], tau=model.tau_))
    margin = 1.959964 * np.sqrt(2 / 3 / (4 * len(X) * model.tau_))
    assert upper == pytest.approx((root + margin) ** 2, rel=1e-4)
    assert lower == pytest.approx(np.maximum(root - margin, 0) ** 2, abs=1e-6)
    assert max(drawn(rendered(band * plots.clusters(model)))[0]["y"]) == upper.max()

    figure = rendered(plots.tau_curves(model, [0.5, 4], density=data.density))
    titles = [item.label.value for item in figure.legend[0].items]
    assert titles == ["true density", "τ = 0.5", "τ = 4"]
    true, *curves = (source["density"] for source in drawn(figure))
    assert true == pytest.approx(data.density.pdf(x))
    for tau, curve in zip((0.5, 4), curves, strict=True):
        assert curve == pytest.approx(local_density(X, x[:, None], tau=tau))


@pytest.mark.parametrize("name", ["bimodal", "mult-bimodal"])
def test_truth_shows_the_density_in_the_models_colours(name):
    model, X, data = fitted(name)
    plot = plots.truth(model, data.density)
    surface, basins, *_ = plot
    for image, expected in ((surface, data.density.pdf), (basins, data.density.basin)):
        places, values = cells(image)
        assert values == pytest.approx(expected(np.pad(places, ((0, 0), (0, X.shape[1] - 2)))))
    figure = rendered(plot)
    *_, flow, modes = drawn(figure)
    labels = model.predict(pd.DataFrame(data.density.modes, columns=data.features))
    assert list(modes["color"]) == [PALETTE[label] for label in labels]
    assert set(modes["column_0"]) <= set(flow["x_end"])
    wrong = np.mean(labels[data.frame["basin"]] != model.labels_)
    assert figure.title.text.endswith(f"in probability {wrong:.3f}")


def test_comparison_links_axes_and_scores_each_method():
    model, X, data = fitted("iris")
    layout = plots.comparison(model, "hierarchical", "hdbscan", classes=data.frame["species"])
    expected = (model.labels_, studies.hierarchical(X, 3), studies.hdbscan(X))
    for panel, labels in zip(layout, expected, strict=True):
        assert np.array_equal(panel.get(0)["cluster"], labels)
    figures = list(rendered(layout).select({"type": Plot}))
    assert len({figure.x_range for figure in figures}) == 1
    lens = next(figure.title.text for figure in figures if "Lens" in figure.title.text)
    assert lens.endswith("Hausdorff 0.107, in probability 0.107")


def test_small_multiples_are_fresh_fits_and_state_their_sample():
    model, X, _ = fitted("bimodal-1d")
    layout = plots.small_multiples(model, q=[0.05, 0.3], s=[10])
    for panel, q in zip(layout, (0.05, 0.3), strict=True):
        assert np.array_equal(panel.get(0)["cluster"], DepthEngine(X).cluster(q, 10).labels)
    assert len(list(rendered(layout).select({"type": Plot}))) == 2

    X = datasets.info("bimodal").density.sample(2500)
    model = LocalDepthClustering(0.1, 30, exact=False, reference_size=300).fit(X)
    layout = plots.small_multiples(model, q=[0.05], s=[30])
    assert "sample of 2,000 of the 2,500 rows" in layout.opts.get(backend="bokeh").kwargs["title"]
    figure = rendered(plots.clusters(model, surface=False))
    points = drawn(figure)[1]
    assert figure.title.text == "sample of 300 rows"
    assert np.array_equal(points["cluster"], model.labels_[points["row"]])


@pytest.mark.parametrize("names", [("$$x$$", "a}b"), ("cluster", "density"), ("column_1", "")])
def test_column_names_stay_as_typed(names):
    X = fitted("bimodal")[1] + 1e9
    model = LocalDepthClustering(0.1, 50).fit(pd.DataFrame(X, columns=names))
    figure = rendered(plots.clusters(model))
    for name, label in zip(names, (axis.axis_label for axis in figure.axis), strict=True):
        assert isinstance(label, PlainText) == ("$" in name)
        assert getattr(label, "text", label) == name
    points = drawn(figure)[2]
    assert np.array_equal(points["column_1"], X[:, 1])
    assert np.array_equal(points["cluster"], model.labels_)


@pytest.mark.parametrize(
    ("plot", "options", "message"),
    [
        (plots.clusters, {"x": "nope"}, "no column 'nope'"),
        (plots.clusters, {"x": 1, "y": "x2"}, "different columns"),
        (plots.surface, {"slice": 9}, "slice must be"),
        (plots.level_set, {"level": 2}, "share of the peak"),
        (plots.band, {}, "one column"),
        (plots.truth, {"density": datasets.info("bimodal-1d").density}, "1 dimension"),
        (plots.comparison, {"classes": [1, 2]}, "one per row"),
        (plots.small_multiples, {"q": 0.1}, "list of values"),
    ],
)
def test_bad_input_names_its_cause(plot, options, message):
    with pytest.raises(ValueError, match=message):
        plot(fitted("bimodal")[0], **options)
    with pytest.raises(NotFittedError):
        plot(LocalDepthClustering(), **options)
