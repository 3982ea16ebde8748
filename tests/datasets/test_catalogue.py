import dataclasses
import subprocess
import sys

import numpy as np
import pytest
from sklearn.datasets import load_iris
from sklearn.preprocessing import scale

from ldexplorer import LocalDepthClustering, cluster_table, datasets


@pytest.mark.parametrize("name", [name for name in datasets.names() if name != "cars"])
def test_every_example_is_a_clean_table_that_matches_its_listing(name):
    data, about = datasets.load(name, n=50), datasets.info(name)
    assert (data.name, data.title, data.simulated) == (name, about.title, about.simulated)
    assert np.isfinite(data.frame[list(data.features)].to_numpy(dtype=float)).all()
    assert list(data.frame) == [*data.features, *([data.classes] if data.classes else [])]
    if data.simulated:
        points = data.frame[list(data.features)]
        assert points.shape == (50, data.density.dimension)
        assert np.array_equal(data.frame[data.classes], data.density.basin(points))


@pytest.mark.parametrize(
    ("name", "shape", "class_sizes"),
    [
        ("iris", (150, 4), [50, 50, 50]),
        ("seeds", (210, 7), [70, 70, 70]),
        ("faithful", (272, 2), None),
        ("penguins", (342, 4), [151, 123, 68]),
        ("tumours", (569, 30), [357, 212]),
        ("cars", (406, 6), None),
    ],
)
def test_real_tables_are_whole(name, shape, class_sizes):
    data = datasets.load(name)
    assert data.frame[list(data.features)].shape == shape
    assert (data.classes and data.frame[data.classes].value_counts().tolist()) == class_sizes


def test_iris_is_scikit_learns():
    assert np.array_equal(datasets.load("iris").frame.iloc[:, :4], load_iris().data)


def test_the_cars_have_names_words_and_gaps_and_their_preset_finds_the_engine_sizes():
    cars = datasets.load("cars")
    assert cars.automatic
    assert list(cars.frame) == ["name", *cars.features, "origin"]
    assert cars.frame.isna().to_numpy().sum() == 14
    found = cluster_table(cars.frame, q=cars.q, s=cars.s, scale=cars.scale)
    assert found.table.row_names == "name"
    assert sorted(found.frame.groupby("cluster")["cylinders"].median()) == [4, 6, 8]


def test_the_seed_decides_the_sample():
    first, again, other = (datasets.load("circular-3", seed=seed).frame for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


def test_one_user_cannot_change_an_example_for_another():
    data = datasets.load("iris")
    data.frame.iloc[0, 0] = -1
    assert datasets.load("iris").frame.iloc[0, 0] == 5.1
    with pytest.raises(dataclasses.FrozenInstanceError):
        data.q = 0.5
    with pytest.raises(ValueError, match="read-only"):
        datasets.info("fountain").density.modes[0] = 9


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("../iris", {}, "choose from iris"),
        ("fountain", {"n": 0}, "n must be"),
        ("fountain", {"n": 10.5}, "n must be"),
        ("fountain", {"seed": -1}, "seed must be"),
    ],
)
def test_bad_requests_name_their_cause(name, options, message):
    with pytest.raises(ValueError, match=message):
        datasets.load(name, **options)


def test_loading_needs_no_heavy_import():
    script = (
        "import sys; from ldexplorer import datasets; datasets.load('fountain');"
        "print([name for name in ('numba', 'scipy', 'sklearn', 'panel') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


UNRELIABLE = ("quadrimodal-l", "circular-2", "circular-2-cauchy", "circular-3")


@pytest.mark.parametrize(
    "name", [name for name in datasets.names() if name not in (*UNRELIABLE, "cars")]
)
def test_presets_find_the_true_number_of_clusters(name):
    data = datasets.load(name)
    X = data.frame[list(data.features)]
    model = LocalDepthClustering(q=data.q, s=data.s).fit(
        scale(X) if data.scale == "standard" else X
    )
    assert model.n_clusters_ == (data.frame[data.classes].nunique() if data.classes else 2)
