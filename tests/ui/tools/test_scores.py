import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

from ldexplorer.metrics import hausdorff_distance, probability_distance
from ldexplorer.ui.tools.clusters.scores import MOST_CLASSES, MOST_CLUSTERS, agreement
from tests.ui.driving import html, opened, showing
from tests.ui.tables import blobs


def test_iris_has_the_published_errors():
    found = agreement(showing("iris").scene)
    assert (round(found.hausdorff, 3), round(found.probability, 3)) == (0.107, 0.107)
    assert sorted(found.counts.sum(0)) == [34, 50, 66]
    assert found.classes == ["setosa", "versicolor", "virginica"]
    assert found.notes == []


def test_rows_with_no_class_or_no_cluster_are_not_scored():
    frame = blobs().assign(kind=["even", "odd"] * 60)
    frame.loc[:9, "kind"] = frame.loc[20:22, "x"] = None
    found = agreement(showing(frame, classes="kind").scene)
    assert found[:3] == (1, 0, 0)
    assert sorted(found.counts.ravel()) == [0, 0, 53, 54]
    assert found.notes == ["Not scored, for having no class: 10 rows."]


def test_many_classes_and_clusters_are_pooled_in_the_table_alone():
    frame = blobs(400).assign(kind=np.random.default_rng(1).integers(50, size=400))
    scene = showing(frame, classes="kind", columns=["x", "y"], q=0.01, s=3).scene
    found, labels = agreement(scene), scene.result.labels
    assert found.counts.shape == (MOST_CLASSES, MOST_CLUSTERS)
    assert found.counts.sum() == 400
    plain = pd.crosstab(frame["kind"], labels).loc[list(map(int, found.classes)), found.clusters]
    assert np.array_equal(found.counts[:-1, :-1], plain)
    scores = (adjusted_rand_score, hausdorff_distance, probability_distance)
    assert found[:3] == pytest.approx([score(frame["kind"], labels) for score in scores])


def test_a_sample_is_declared():
    found = agreement(showing("bimodal", n=20_001, q=0.001, layers=[]).scene)
    assert found.counts.sum() == 8000
    assert "reference sample, 8,000 of the 20,001 rows" in found.notes[0]


@pytest.mark.parametrize(
    ("classes", "words"),
    [(None, "Choose the column"), ("id", "unlike classes"), ("gap", "None of")],
)
def test_where_there_is_no_score_it_says_why(classes, words):
    session = showing(blobs().assign(id=range(120), gap=np.nan), classes=classes)
    assert words in html(opened(session, "scores"))
