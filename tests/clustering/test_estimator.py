import pickle
import subprocess
import sys

import numpy as np
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from ldexplorer import LocalDepthClustering, datasets, local_density, local_depth, metrics
from tests.literal import RIGHT


def table(name):
    data = datasets.load(name)
    return data.frame[list(data.features)], data.frame.get(data.classes)


def paper_model(**options):
    return LocalDepthClustering(q=0.05, s=30, **options)


@pytest.mark.parametrize(
    ("name", "sizes", "error"), [("iris", [66, 50, 34], 0.107), ("seeds", [81, 67, 62], 0.095)]
)
def test_the_papers_tables(name, sizes, error):
    X, classes = table(name)
    labels = paper_model().fit_predict(X)
    assert sorted(np.bincount(labels), reverse=True) == sizes
    assert metrics.hausdorff_distance(classes, labels) == pytest.approx(error, abs=5e-4)
    assert metrics.probability_distance(classes, labels) == pytest.approx(error, abs=5e-4)


def test_old_faithful_in_a_pipeline():
    X, _ = table("faithful")
    pipeline = make_pipeline(StandardScaler(), paper_model()).fit(X)
    assert sorted(np.bincount(pipeline.predict(X))) == [97, 175]
    assert paper_model().fit(X).n_clusters_ == 4


def test_fitted_attributes_agree_with_the_functions():
    X, _ = table("iris")
    model = paper_model().fit(X)
    assert model.mode_indices_.tolist() == RIGHT["iris"]["mode_rows"]
    assert np.array_equal(model.cluster_centers_, X.to_numpy()[model.mode_indices_])
    assert np.array_equal(model.depth_, local_depth(X, tau=model.tau_))
    assert np.array_equal(model.density_, local_density(X, tau=model.tau_))
    assert np.allclose(np.exp(model.score_samples(X)), model.density_)
    assert model.feature_names_in_.tolist() == list(X.columns)
    assert model.exact_


def test_tau_can_be_given_in_place_of_q():
    X, _ = table("iris")
    by_tau = LocalDepthClustering(tau=RIGHT["iris"]["tau"], s=30).fit(X)
    assert np.array_equal(by_tau.labels_, paper_model().fit_predict(X))


def test_a_pickle_predicts_and_holds_no_distances():
    X, _ = table("fountain")
    model = LocalDepthClustering(q=0.3, s=30).fit(X)
    saved = pickle.dumps(model)
    assert len(saved) < 200_000
    assert np.array_equal(pickle.loads(saved).predict(X * 0.9), model.predict(X * 0.9))


def test_errors_name_the_cause():
    with pytest.raises(NotFittedError):
        paper_model().predict([[0.0]])
    with pytest.raises(ValueError, match="NaN at row 1"):
        paper_model().fit([[0.0], [np.nan]])
    with pytest.raises(ValueError, match="at least 2 rows"):
        paper_model().fit([[0.0]])


def test_the_estimator_does_not_import_the_dashboard():
    code = (
        "import sys; from ldexplorer import LocalDepthClustering;"
        "sys.exit(any(name in sys.modules for name in ('panel', 'bokeh', 'holoviews')))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
