import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

from ldexplorer import DepthEngine, LocalDepthClustering, local_density, local_depth
from ldexplorer._common.rows import lexicographic_order
from ldexplorer._common.sparse import sparse_rows
from ldexplorer.engine.internal import workings_of
from tests.literal import awkward_table

X = awkward_table(0, 200, 2) * [1, 3]
FRAME = pd.DataFrame(X, columns=["a", "b"])


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table])
def test_columns_are_matched_by_name(kind):
    table, swapped = (
        kind({"a": X[:, 0], "b": X[:, 1]}),
        kind({"b": X[:, 1], "id": ["x"] * 200, "a": X[:, 0]}),
    )
    result = DepthEngine(table).cluster(0.1, 10)
    assert np.array_equal(result.predict(swapped), result.labels)
    assert np.array_equal(result.depth_at(swapped), result.depth)
    assert np.array_equal(result.path_from(FRAME.loc[7, ["b", "a"]]), result.path_from(X[7]))
    for function in (local_depth, local_density):
        assert np.array_equal(function(table, swapped, tau=2), function(X, tau=2))
    with pytest.raises(ValueError, match="no column 'b'"):
        result.predict(kind({"c": [1.0], "a": [2.0]}))


def test_columns_with_other_names_or_none_are_taken_in_order():
    result = DepthEngine(FRAME).cluster(0.1, 10)
    assert np.array_equal(result.predict(pd.DataFrame(X)), result.labels)
    with pytest.warns(UserWarning, match="taken in order"):
        assert np.array_equal(result.predict(pd.DataFrame(X, columns=["x", "y"])), result.labels)


@pytest.mark.parametrize("fit", [DepthEngine, LocalDepthClustering().fit], ids=["engine", "fit"])
@pytest.mark.parametrize(
    ("table", "message"),
    [
        (FRAME.assign(gappy=np.nan), "NaN .* 'gappy'"),
        (FRAME.assign(gappy=pd.array([None, 1] * 100, "Int64")), "NaN .* 'gappy'"),
        (FRAME.assign(site="north"), "'site'"),
        (FRAME.assign(when=pd.date_range("2020", periods=200)), "'when'"),
        (pl.DataFrame({"a": [1.0, 2.0], "day": np.array([0, 1], "M8[D]")}), "'day'"),
        (np.ma.masked_equal([[1, 2], [3, -999], [5, 6]], -999), "NaN at row 1, column 1"),
    ],
)
def test_an_error_names_the_column(fit, table, message):
    with pytest.raises(ValueError, match=message):
        fit(table)


def test_a_small_sparse_table_is_an_ordinary_one():
    model = LocalDepthClustering(0.1, 10).fit(sparse.csr_matrix(X))
    assert np.array_equal(model.density_, LocalDepthClustering(0.1, 10).fit(X).density_)
    assert np.array_equal(model.predict(sparse.coo_array(X)), model.labels_)


def test_a_long_float32_table_is_not_widened_and_gives_the_same_result():
    long = awkward_table(0, 20_500, 12).astype(np.float32)
    engines = [DepthEngine(table, reference_size=300) for table in (long, long.astype(float))]
    narrow, wide = (engine.cluster(0.05, 5) for engine in engines)
    assert (engines[0].X.dtype, narrow.modes.dtype) == (np.float32, np.float64)
    assert (narrow.tau, narrow.labels.tolist()) == (wide.tau, wide.labels.tolist())


@pytest.mark.parametrize("p", [1, 3, 12])
def test_rows_are_ordered_lexicographically(p):
    rows = np.random.default_rng(p).choice([-2.5, -1, -0.0, 0, 0, 0, 0, 1, 3], (150, p))
    rows = np.vstack([rows, rows[:30]])
    rows[::9, 0] = np.arange(20) + 5
    for table in (rows, rows.astype(np.float32), np.asfortranarray(rows), sparse_rows(rows)):
        assert lexicographic_order(table).tolist() == np.lexsort(rows.T[::-1]).tolist()


def test_showing_an_estimator_computes_no_lazy_array(monkeypatch):
    model = LocalDepthClustering(0.1, 10, exact=False, reference_size=100).fit(X)
    core = workings_of(DepthEngine(X).cluster()).core
    monkeypatch.setattr(type(core), "by_batch", lambda *_, **__: pytest.fail("computed"))
    assert "LocalDepthClustering" in model._repr_mimebundle_()["text/html"]
    assert "labels_" in dir(model)
