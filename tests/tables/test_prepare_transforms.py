"""Which curve and scale `prepare` chooses, and that its choices can be repeated."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import kstest, kurtosis, skew

from ldexplorer import datasets
from ldexplorer.tables import prepare, read_table
from ldexplorer.tables.internal import latitude_longitude
from tests import made_up
from tests.tables.helpers import said


def auto(table, columns=None, **options):
    return prepare(table, columns, **{"transforms": "auto", "gaps": "fill", **options})


def kinds(features):
    return {name: column.transform for name, column in features.prepared.items()}


def beside_others(values, seed=0):
    """A column named x among three normal ones in other units."""
    others = np.random.default_rng(seed).normal(0, [1e-3, 1, 1e3], (len(values), 3))
    return pd.DataFrame(others, columns=["a", "b", "c"]).assign(x=values)


def mixed(rows):
    frame = made_up.customers(rows)[0]
    rng = np.random.default_rng(1)
    frame["member"] = rng.choice([3, 7], rows, p=[0.9, 0.1])
    frame["returns"] = rng.standard_t(2, rows)
    frame["mood"] = rng.choice(["Poor", "Fair", "Good"], rows)
    frame.loc[5, "age"] = 4000
    return frame.drop(columns=["customer_id", "name"])


@pytest.mark.parametrize("seed", range(4))
def test_skew_is_told_from_symmetric_groups_of_unequal_size(seed):
    rng = np.random.default_rng(seed)
    groups = rng.choice([10, 20, 45], 600, p=[0.8, 0.15, 0.05]) + rng.normal(size=600)
    more = rng.choice([10, 18, 26, 40, 60], 600, p=[0.6, 0.2, 0.1, 0.05, 0.05])
    for values in (groups, more + rng.normal(size=600)):
        assert skew(values) > 1.5
        assert kinds(auto(beside_others(values)))["x"] == "none"
    assert kinds(auto(beside_others(rng.lognormal(3, 1, 600))))["x"] == "log"
    assert kinds(auto(beside_others(rng.exponential(size=3000))))["x"] == "sqrt"


def test_a_log_is_the_plain_one_and_zeros_stay_beside_the_rest():
    values = np.random.default_rng(0).lognormal(3, 1, 500)
    features = auto(beside_others(values))
    logs = np.log(values)
    np.testing.assert_allclose(features.X[:, 3], (logs - logs.mean()) / logs.std())
    assert "logarithms of 'x'" in said(features)
    values[:50] = 0
    features = auto(beside_others(values))
    assert kinds(features)["x"] == "log"
    assert np.diff(np.sort(features.X[:, 3])).max() < 0.6
    np.testing.assert_allclose(features.to_original(features.X)[:, 3], values, atol=1e-9)


@pytest.mark.parametrize("kind", made_up.NOISE_KINDS)
@pytest.mark.parametrize("columns", [6, 60])
def test_noise_comes_out_tame(kind, columns):
    X = auto(made_up.noise(kind, 500, columns)).X
    assert np.abs(skew(X)).mean() < 0.3
    assert kurtosis(X).mean() < 1


@pytest.mark.parametrize("wild", [3e4, 1e30, -1e6])
def test_one_wild_value_decides_neither_scale_nor_distances(wild):
    rng = np.random.default_rng(0)
    X = rng.normal(30, 1.2, (240, 2)) + np.outer(np.arange(240) % 3, [10, 0])
    X[7, 0] = wild
    features = auto(X)
    assert (features.scale, features.prepared["x1"].clipped) == ("none", 1)
    np.testing.assert_array_equal(np.delete(features.X, 7, 0), np.delete(X, 7, 0))
    assert np.ptp(features.X[:, 0]) < 60
    assert features.original[7, 0] == features.untamed()[7, 0] == wild
    assert "wild values" in said(features)


@pytest.mark.parametrize("name", [n for n in datasets.names() if datasets.info(n).simulated])
def test_the_papers_densities_come_through_unchanged(name):
    example = datasets.load(name, n=500, seed=3)
    points = example.frame[list(example.features)]
    np.testing.assert_array_equal(auto(points).X, points)


def test_columns_in_one_unit_are_kept_together():
    rng = np.random.default_rng(0)
    ink = rng.normal(np.linspace(-9, 8, 40), 5, (400, 40)).clip(0, 16).round()
    spectra = rng.normal(50, 1, (200, 60)) * np.geomspace(1, 100, 60)
    for values in (ink, spectra):
        names = [f"x{j + 1}" for j in range(values.shape[1])]
        assert prepare(values, names).scale == "standard"
        np.testing.assert_array_equal(auto(values, names).X, values)
    counts = rng.poisson(rng.lognormal(rng.uniform(1, 3, 50), 1.2, (300, 50)))
    np.testing.assert_array_less(np.ptp(np.exp(auto(counts).X) - counts), 1e-6)


def test_an_embedding_is_one_block():
    rng = np.random.default_rng(0)
    vectors = rng.normal(size=(80, 12)) * np.geomspace(1, 50, 12)
    frame = pd.DataFrame({"v": list(vectors), "price": rng.normal(9, 1, 80)})
    np.testing.assert_array_equal(auto(frame, ["v"]).X, vectors)
    both = auto(frame)
    assert both.sources == ["v"] * 12 + ["price"]
    assert both.names[1] == "v[1]"
    np.testing.assert_allclose(both.spread[:12], np.sqrt(vectors.var(0).mean()))
    np.testing.assert_array_equal(both.apply(frame)[0], both.X)
    with pytest.raises(ValueError, match="list of 12 numbers"):
        both.apply(frame.assign(v=list(vectors[:, :5])))


def test_a_named_column_is_overridden_and_the_rest_stay_automatic():
    frame = made_up.customers(400)[0]
    chosen = kinds(auto(frame, transforms={"spend": "none", "age": "sqrt", "region": "category"}))
    assert [chosen[name] for name in ("spend", "age", "income", "region")] == [
        "none",
        "sqrt",
        "log",
        "category",
    ]
    only = kinds(auto(frame, transforms={"*": "none", "spend": "log"}))
    assert {name for name in only if only[name] != "none"} == {"spend"}


@pytest.mark.parametrize("rows", [300, 12_000])
@pytest.mark.parametrize("scale", ["auto", "none", "robust"])
def test_settings_row_order_and_apply_change_no_bit(rows, scale):
    frame = mixed(rows)
    features = auto(frame, list(frame), scale=scale)
    assert {"log", "asinh", "clip", "category", "ordinal"} <= set(kinds(features).values())
    settings = json.loads(json.dumps(features.settings))
    assert "auto" not in str(settings)
    np.testing.assert_array_equal(prepare(frame, **settings).X, features.X)
    order = np.random.default_rng(0).permutation(rows)
    shuffled = auto(frame.iloc[order], list(frame), scale=scale)
    np.testing.assert_array_equal(shuffled.X, features.X[order])
    X, kept = features.apply(frame.iloc[:50, ::-1])
    np.testing.assert_array_equal(X, features.X[:50])
    assert kept.tolist() == list(range(50))


def test_settings_stay_short_for_a_wide_table():
    assert auto(made_up.noise("log-normal", 200, 100)).settings["transforms"] == "log"


@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
def test_the_moments_of_a_long_table_equal_their_definition(unit):
    X = np.random.default_rng(0).normal([1e6, 0, -3], [1, 100, 1e-3], (11_000, 3))
    X[::7, 1] = np.nan
    features = prepare(X * unit, scale="standard", gaps="fill")
    np.testing.assert_allclose(features.center / unit, np.nanmean(X, 0), rtol=1e-12)
    np.testing.assert_allclose(features.spread / unit, np.nanstd(X, 0), rtol=1e-9)


def test_modes_come_back_in_the_tables_units():
    frame = mixed(300).dropna().iloc[10:]
    features = auto(frame, ["spend", "region", "member", "mood"])
    back = features.to_frame(features.X)
    np.testing.assert_allclose(back["spend"], frame["spend"])
    for name in ("region", "member", "mood"):
        assert back[name].tolist() == frame[name].astype(str).tolist()
    np.testing.assert_allclose(features.to_scaled(features.original), features.X)


def test_frames_are_matched_by_name_and_nameless_ones_by_position():
    frame = pd.DataFrame(np.random.default_rng(0).normal(0, [1, 100], (30, 2)), columns=["a", "b"])
    features, swapped = prepare(frame), frame[["b", "a"]]
    np.testing.assert_array_equal(features.to_scaled(swapped), features.X)
    np.testing.assert_array_equal(features.to_scaled(swapped.iloc[3]), features.X[3])
    scaled = pd.DataFrame(features.X[:, ::-1], columns=["b", "a"])
    np.testing.assert_allclose(features.to_original(scaled), frame)
    np.testing.assert_allclose(features.to_original(pd.DataFrame(features.X)), frame)
    np.testing.assert_array_equal(features.apply(frame.to_numpy())[0], features.X)
    np.testing.assert_array_equal(prepare(frame.to_numpy()).to_scaled(frame), features.X)
    with pytest.raises(ValueError, match="no column 'b'"):
        features.to_scaled(frame.rename(columns={"b": "c"}))
    with pytest.raises(ValueError, match="'b' must hold numbers"):
        features.apply(frame.assign(b="north"))


def test_a_group_across_the_date_line_is_kept_whole_or_noted():
    rng = np.random.default_rng(0)
    east = np.concatenate([rng.normal(180, 2, 100), rng.normal(100, 2, 100)])
    places = pd.DataFrame({"Lat": rng.normal(-17, 2, 200), "lon": (east + 180) % 360 - 180})
    assert latitude_longitude(read_table(places)) == ("Lat", "lon")
    assert "180°" in said(prepare(places))
    features = auto(places)
    np.testing.assert_allclose(features.X[:, 1], east)
    np.testing.assert_allclose(features.to_original(features.X), places)
    assert "180°" not in said(prepare(places[100:]))
    assert latitude_longitude(read_table(places.rename(columns={"Lat": "latency"}))) is None
    assert latitude_longitude(read_table(places * 10)) is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"transforms": "ln"}, "must be one of auto, none, log"),
        ({"transforms": {"z": "log"}}, "no column 'z'"),
        ({"transforms": {"a": "log"}}, "'a' goes down to -1.5.*asinh"),
        ({"transforms": {"t": "log"}}, "'t' does not hold numbers"),
        ({"transforms": {"t": "category"}}, "'t' cannot be a category"),
        ({"transforms": {"t": "ordinal"}}, "no known order"),
        ({"gaps": "mean"}, "gaps must be one of fill, drop"),
    ],
)
def test_refusals_name_the_cause(options, message):
    with pytest.raises(ValueError, match=message):
        prepare({"a": [-1.5, 2, 3, 7], "t": ["u", "v", "w", "x"]}, **options)


def households(rows, seed=0):
    rng = np.random.default_rng(seed)
    children = rng.choice([0, 1, 2, 3, 6], rows)
    return pd.DataFrame({"height": rng.normal(170, 9, rows), "children": children})


def test_a_coarse_column_is_spread_over_its_steps_and_keeps_its_true_values():
    frame = households(3000)
    frame.loc[1] = frame.loc[0]
    frame.loc[5, "children"] = np.nan
    features = auto(frame)
    assert kinds(features) == {"height": "none", "children": "jitter"}
    assert "over its step" in said(features)
    known = ~features.filled[:, 1]
    moved = (features.X * features.spread + features.center - frame.to_numpy())[known]
    np.testing.assert_allclose(moved[:, 0], 0, atol=1e-9)
    assert kstest(moved[:, 1] + 0.5, "uniform").statistic < 0.03
    assert abs(np.corrcoef(moved[:, 1], frame["height"][known])[0, 1]) < 0.06
    np.testing.assert_array_equal(features.X[0], features.X[1])
    np.testing.assert_array_equal(features.original[known], frame[known])
    assert features.original[5, 1] in (0, 1, 2, 3, 6)
    np.testing.assert_allclose(features.to_frame(features.X)[known], frame[known])
    np.testing.assert_array_equal(prepare(frame, **features.settings).X, features.X)
    np.testing.assert_array_equal(features.apply(frame[:40])[0], features.X[:40])
    np.testing.assert_array_equal(auto(frame[::-1]).X, features.X[::-1])


@pytest.mark.parametrize("kind", ["log+jitter", "sqrt+jitter"])
def test_jitter_after_a_curve_leaves_no_gap_and_no_overlap(kind):
    counts = np.random.default_rng(0).integers(6, size=3000)
    features = auto(households(3000, 1).assign(children=counts), transforms={"children": kind})
    order = features.X[:, 1].argsort()
    assert (np.diff(counts[order]) >= 0).all()
    assert np.diff(features.X[order, 1]).max() < 0.05
    np.testing.assert_array_equal(features.to_original(features.X)[:, 1], counts)
    name, forward, backward = features.axis_curve(1)
    assert (name, features.axis_curve(0)) == (kind.removesuffix("+jitter"), None)
    assert backward(forward(1e9)) == pytest.approx(1e9)
    drawn = features.to_scaled([170, 2]) * features.spread + features.center
    assert forward(2) == pytest.approx(drawn[1])


def test_nothing_is_jittered_where_neighbours_cross_the_steps_or_no_column_is_continuous():
    frame = households(600)
    wide = frame.join(made_up.noise("normal", 600, 8, seed=1))
    for table in (wide, made_up.noise("ratings", 2000, 3), frame[["children"]]):
        assert "jitter" not in str(auto(table, list(table)).settings)
    with pytest.raises(ValueError, match="'height' cannot be jittered"):
        auto(frame, transforms={"height": "jitter"})
