import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist
from scipy.stats import iqr
from sklearn.datasets import load_iris, load_wine

from ldexplorer.tables import SCALES, prepare, read_table
from tests.tables.helpers import said

rng = np.random.default_rng(0)
POINTS = rng.normal(size=(60, 2)) * [1, 100] + [5, -3]


def test_columns_that_are_not_measurements_start_unselected_with_a_reason():
    others = {
        "n": (np.arange(101, 161), "counts the rows, like an ID"),
        "CustomerID": (rng.integers(10**6, size=60), "named like an ID"),
        "tenth": (np.full(60, 0.1), "constant"),
        "rounded": (np.tile([0.1 + 0.2, 0.3], 30), "constant"),
        "nothing": (np.full(60, np.nan), "empty"),
        "sparse": (np.where(np.arange(60) < 9, POINTS[:, 0], np.nan), "mostly empty"),
        "Species": (np.repeat([10, 20, 30], 20), "looks like known classes"),
        "g": (np.tile([0, 1], 30), "a few whole numbers, like classes"),
        "year": (np.tile([2007, 2008], 30), "a date or part of one"),
        "who": (["u"] * 60, "not numbers"),
    }
    measurements = {
        "tiny": POINTS[:, 0] * 1e-9,
        "far": POINTS[:, 0] + 1e9,
        "Number of rooms": rng.integers(2, 9, 60),
        "humid": rng.integers(100, size=60),
    }
    table = read_table(measurements | {name: values for name, (values, _) in others.items()})
    assert table.features == list(measurements)
    assert table.unselected == {name: reason for name, (_, reason) in others.items()}
    assert table.classes == "Species"
    assert "'tenth' (constant)" in said(table)


def test_small_whole_numbers_are_measurements_where_they_are_most_of_the_table():
    answers = {f"q{j}": rng.integers(1, 6, 60) for j in range(4)} | {
        "age": rng.integers(18, 90, 60)
    }
    assert read_table(answers).features == list(answers)
    assert read_table(np.arange(10)).features == ["x1"]


def test_incomplete_rows_are_left_out_and_counted():
    frame = pd.DataFrame(
        {"a": [1.5, np.nan, 3, 4, 5], "b": [1, 2, np.inf, 4, 9], "c": [np.nan] * 5}
    )
    features = prepare(frame, scale="none")
    assert features.rows.tolist() == [0, 3, 4]
    assert features.X.tolist() == [[1.5, 1], [4, 4], [5, 9]]
    assert "Left out 2 rows of 5" in said(features)
    assert prepare(frame, ["b"]).rows.tolist() == [0, 1, 3, 4]


def test_scalings_equal_their_definitions():
    standard = (POINTS - POINTS.mean(0)) / POINTS.std(0)
    robust = (POINTS - np.median(POINTS, 0)) / iqr(POINTS, axis=0, scale="normal")
    for scale, expected in {"none": POINTS, "standard": standard, "robust": robust}.items():
        features = prepare(POINTS, scale=scale)
        np.testing.assert_allclose(features.X, expected)
        np.testing.assert_allclose(features.to_original(features.X), POINTS)
        np.testing.assert_array_equal(features.to_scaled(POINTS), features.X)
        assert not features.X.flags.writeable


@pytest.mark.parametrize(
    ("data", "scale"),
    [(load_iris().data, "none"), (load_wine().data, "standard"), (POINTS / [1, 40], "none")],
)
def test_auto_standardises_only_unlike_spreads(data, scale):
    features = prepare(data)
    assert features.scale == scale
    assert ("standardised" in said(features)) == (scale == "standard")


@pytest.mark.parametrize("scale", SCALES)
def test_row_order_changes_no_bit(scale):
    order = rng.permutation(len(POINTS))
    np.testing.assert_array_equal(
        prepare(POINTS[order], scale=scale).X, prepare(POINTS, scale=scale).X[order]
    )


@pytest.mark.parametrize("scale", ["standard", "robust"])
@pytest.mark.parametrize("unit", [1e-200, 1e-9, 1e200])
def test_units_change_nothing(scale, unit):
    np.testing.assert_allclose(
        prepare(POINTS * unit, scale=scale).X, prepare(POINTS, scale=scale).X
    )


@pytest.mark.parametrize("scale", SCALES)
def test_constant_and_mostly_constant_columns_add_no_noise(scale):
    frame = pd.DataFrame({"tenth": [0.1] * 30, "mostly": [2.5] * 27 + [1, 3, 4]})
    X = prepare(frame, ["tenth", "mostly"], scale=scale).X
    assert np.isfinite(X).all()
    assert [len(set(column)) for column in X.T] == [1, 4]


@pytest.mark.parametrize(("offset", "dtype"), [(10_000, np.float32), (1e9, np.float64)])
def test_large_offsets_keep_their_distances(offset, dtype):
    near = np.column_stack([np.arange(8), [0, 1, 0, 3, 7, 2, 2, 5]])
    features = prepare((near + offset).astype(dtype))
    assert features.X.dtype == np.float64
    np.testing.assert_array_equal(pdist(features.X), pdist(near))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ({"t": ["u", "v"]}, {}, "No column holds numbers"),
        ({"a": [1, 1]}, {}, "'a': constant"),
        ({"a": [1, 2]}, {"columns": ["z"]}, "no column 'z'. Choose from 'a'"),
        ({"a": [1, 2]}, {"columns": []}, "No column is chosen"),
        ({"a": [1, 2], "t": ["u", "v"]}, {"columns": ["t"]}, "'t' does not hold numbers"),
        ({"a": [1, None], "b": [None, 2]}, {"columns": ["a", "b"]}, "Every row"),
        ({"a": [1, 2]}, {"scale": "log"}, "scale must be"),
    ],
)
def test_refusals_name_the_cause(data, options, message):
    with pytest.raises(ValueError, match=message):
        prepare(data, **options)
