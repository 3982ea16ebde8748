"""A table with whole weights gives what the table with its rows repeated gives."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from ldexplorer import cluster_table
from tests import made_up

GIVEN = {"q": 0.08, "s": 25, "transforms": "auto", "gaps": "fill", "min_cluster_size": 20}


@pytest.fixture(scope="module")
def frame():
    frame = made_up.customers(300)[0].drop(columns="name")
    return frame.assign(n=np.random.default_rng(0).integers(0, 3, 300) * (1 + (frame["age"] > 40)))


def test_whole_weights_are_repeated_rows_in_every_step(frame):
    found = cluster_table(frame, weights="n", **GIVEN)
    columns, counts = found.features.columns, frame["n"].to_numpy()
    repeated = cluster_table(frame.loc[frame.index.repeat(counts)], columns=columns, **GIVEN)
    assert "n" not in columns
    assert (found.labels[counts == 0] == -1).all()
    assert found.labels.repeat(counts).tolist() == repeated.labels.tolist()
    assert found.sizes.tolist() == found.profile.sizes.tolist() == repeated.sizes.tolist()
    assert_frame_equal(found.describe(), repeated.describe())
    np.testing.assert_allclose(found.membership.repeat(counts, 0), repeated.membership, atol=1e-6)
    assert_frame_equal(found.rules(), repeated.rules())
    pages = (one.report().partition("<h2>Means")[2] for one in (found, repeated))
    assert len({page.partition("<h2>")[0] for page in pages}) == 1
    assert len(set(found.profile.typical_rows(0))) == 5
    assert_frame_equal(*(one.shares(one.place(one.table)) for one in (found, repeated)))


def test_the_automatic_choice_treats_a_table_of_counts_as_its_rows():
    random = np.random.default_rng(1)
    ratings = random.normal(3 + 3.6 * random.integers(0, 2, (1500, 1)), 0.9, (1500, 2)).round()
    counts = pd.DataFrame(ratings, columns=["taste", "price"]).value_counts().reset_index(name="n")
    found = cluster_table(counts, weights="n")
    repeated = cluster_table(counts.loc[counts.index.repeat(counts["n"]), ["taste", "price"]])
    assert found.n_clusters == 2
    assert found.labels.repeat(counts["n"]).tolist() == repeated.labels.tolist()


def test_fractional_weights_reach_sizes_and_profiles_and_are_saved(frame, tmp_path):
    frame = frame.assign(n=(frame["n"] + 1) / (frame["n"] + 1).sum())
    found = cluster_table(frame, weights="n", **GIVEN)
    np.testing.assert_allclose(found.sizes, frame["n"].groupby(found.labels).sum())
    lines = found.describe().query("column == 'age'")
    for cluster, typical in zip(lines["cluster"], lines["typical"], strict=True):
        own = frame[found.labels == cluster].dropna(subset="age")
        below, through = (own["n"][m].sum() for m in (own["age"] < typical, own["age"] <= typical))
        assert below / own["n"].sum() - 0.01 < 0.5 < through / own["n"].sum() + 0.01
    assert f"a weight of {found.sizes[0]:.3g}" in found.report()
    found.save(tmp_path / "saved.ldx")
    for again in (cluster_table(tmp_path / "saved.ldx"), cluster_table(frame, **found.settings)):
        assert again.result.depth.tolist() == found.result.depth.tolist()
    assert found.with_settings(weights=None).sizes.sum() == 300
    later = cluster_table(frame, columns=["age", "n"], **GIVEN).with_settings(weights="n")
    assert later.features.columns == ["age"]


@pytest.mark.parametrize(
    ("weights", "words"),
    [("size", "no column 'size'"), ("region", "not numbers"), ([1, 2], "a column's name")],
)
def test_wrong_weights_are_named(frame, weights, words):
    with pytest.raises(ValueError, match=words):
        cluster_table(frame, weights=weights, **GIVEN)
    with pytest.raises(ValueError, match="'n', holds -1 at row 1"):
        cluster_table(pd.DataFrame({"x": [0.5, 1, 3], "n": [1, -1, 2]}), weights="n")
