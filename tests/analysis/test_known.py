"""A few labelled rows choose among the groupings, and name the clusters."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from sklearn.metrics import adjusted_rand_score

from ldexplorer import cluster_table


def nested(n):
    """Two pairs of groups, with the labels of 16 rows at either level."""
    fine = np.arange(n) % 4
    centres = np.array([[10, 10], [10, 17], [40, 10], [40, 17]])
    frame = pd.DataFrame(np.random.default_rng(0).normal(centres[fine]), columns=["x", "y"])
    return frame, {"fine": np.array(list("abcd"))[fine], "coarse": np.array(list("LLRR"))[fine]}


def labelled(frame, truth):
    return frame.assign(kind=pd.Series(truth[:16]))


@pytest.mark.parametrize(("n", "metric"), [(240, None), (3000, None), (240, "manhattan")])
@pytest.mark.parametrize("level", ["fine", "coarse"])
def test_the_labels_choose_the_level_and_name_it(level, n, metric):
    frame, truths = nested(n)
    found = cluster_table(labelled(frame, truths[level]), known="kind", metric=metric)
    assert found.features.columns == ["x", "y"]
    assert (found.frame["cluster name"] == truths[level]).mean() > 0.99
    assert "16 are in the cluster that is matched" in " ".join(found.notes)


def test_given_distances_and_numbers_for_labels():
    frame, truths = nested(120)
    table = pd.DataFrame(cdist(frame, frame)).add_prefix("to ")
    table["kind"] = np.where(np.arange(120) < 8, truths["coarse"] == "R", -1)
    found = cluster_table(table, known="kind", metric="precomputed")
    assert sorted(found.names) == ["0", "1"]
    assert adjusted_rand_score(truths["coarse"], found.labels) == 1


def test_names_are_numbered_kept_and_saved(tmp_path):
    frame, truths = nested(240)
    table = labelled(frame, truths["coarse"]).assign(finer=pd.Series(truths["fine"][:16]))
    given = cluster_table(table, known="kind", q=0.1, s=20, scale="none")
    assert sorted(given.names) == ["L", "L (2)", "R", "R (2)"]
    given.named({0: ""}).save(tmp_path / "saved.ldx")
    assert cluster_table(tmp_path / "saved.ldx").names == ["", *given.names[1:]]
    again = given.named({0: "mine"}).with_settings(known="finer")
    assert again.names == ["mine", *truths["fine"][again.result.mode_indices[1:]]]
    later = cluster_table(table, columns=["x", "y"]).with_settings(known="kind")
    assert sorted(later.names) == ["L", "R"]


def test_a_column_with_no_labels_is_refused():
    frame = nested(240)[0].assign(kind=None)
    for known, words in (("kind", "No clustered row has a label"), ("x", "unlike labels")):
        with pytest.raises(ValueError, match=words):
            cluster_table(frame, known=known, q=0.1, s=20)


def test_the_grouping_that_suits_the_labels_is_the_first_way_back():
    frame, truths = nested(240)
    found = cluster_table(labelled(frame, truths["coarse"]), known="kind")
    back = found.with_settings(q=1.0, prominence=500).alternatives[0]
    assert adjusted_rand_score(truths["coarse"], back.labels) > 0.99
