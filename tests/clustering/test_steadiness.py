"""Harmless changes to a table keep its automatic answer. The seeds are simply the first few."""

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import make_moons
from sklearn.metrics import adjusted_rand_score

from ldexplorer import cluster_table, datasets
from tests import made_up
from tests.harmless import CHANGES


def moons(seed):
    return pd.DataFrame(make_moons(300, noise=0.06, random_state=seed)[0], columns=["a", "b"])


def example(name):
    return datasets.load(name).frame[list(datasets.load(name).features)]


TABLES = {
    "moons": moons,
    "tumours": lambda _: example("tumours"),
    "seeds": lambda _: example("seeds"),
    "factors": lambda seed: made_up.factor_groups(250, 20, seed=seed)[0],
}


@pytest.fixture(scope="module")
def answers():
    return [(frame, cluster_table(frame)) for frame in (make(0) for make in TABLES.values())]


@pytest.mark.parametrize("change", CHANGES)
def test_the_answer_is_kept(answers, change):
    indices = []
    for seed, (frame, found) in enumerate(answers):
        rows, changed = CHANGES[change](frame, found, np.random.default_rng(seed))
        indices.append(adjusted_rand_score(found.labels[rows], cluster_table(changed).labels))
    assert min(indices) >= 0.5
    assert sorted(indices)[1] >= 0.8


@pytest.mark.parametrize("seed", range(3))
def test_the_tumours_keep_their_two_groups_without_a_tenth_of_the_rows(seed):
    found = cluster_table(example("tumours").sample(frac=0.9, random_state=seed))
    assert found.n_clusters == 2


def test_copies_and_totals_are_named_and_left_out():
    frame = made_up.factor_groups(200, 4, seed=0)[0].round(2)
    more = frame.assign(inches=(frame["m2"] / 2.54).round(2), total=frame.sum(axis=1))
    found = cluster_table(more)
    assert found.features.columns == list(frame)
    assert np.array_equal(found.labels, cluster_table(frame).labels)
    assert "'inches' is a copy of 'm2'" in found.reasons[-1]
    assert "'total' is a linear combination of 'm1', 'm2', 'm3', 'm4'" in found.reasons[-1]
    assert any("'total' (made of other columns)" in note for note in found.notes)
    assert np.array_equal(cluster_table(more, **found.settings).labels, found.labels)
    named = cluster_table(more, columns=list(more))
    assert named.features.columns == list(more)
    assert "count twice" in named.reasons[-1]
    assert cluster_table(more, q=0.1, s=10).features.columns == list(more)


def test_rotated_columns_are_noticed_and_kept_as_they_are():
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(6, 2)))[0].T
    found = cluster_table(moons(0).to_numpy() @ turn)
    assert (found.n_clusters, found.features.X.shape[1], found.features.scale) == (2, 6, "none")
    assert "fill only 2 dimensions" in found.reasons[-1]


@pytest.mark.parametrize("kind", made_up.NOISE_KINDS)
def test_columns_that_are_only_related_are_not_called_derived(kind):
    frame = made_up.noise(kind, 60, 25)
    assert not any("combination" in note or "copy" in note for note in cluster_table(frame).notes)
