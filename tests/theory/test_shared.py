from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from ldexplorer._theory.comparison import by_baseline, matched_slots, scores
from ldexplorer._theory.densities import checked_taus, superlevel_set

quick = settings(derandomize=True, deadline=None, max_examples=60)


def flooded(inside):
    """The components, by walking from cell to touching cell."""
    left, found = set(map(tuple, np.argwhere(inside))), set()
    while left:
        component = [left.pop()]
        for row, column in component:
            near = {cell for cell in left if max(abs(cell[0] - row), abs(cell[1] - column)) == 1}
            left -= near
            component += near
        found.add(frozenset(component))
    return found


@quick
@given(
    arrays(float, array_shapes(min_dims=2, max_dims=2, max_side=8), elements=st.integers(0, 4)),
    st.sampled_from([0, 0.3, 0.5, 1]),
)
def test_components_are_those_of_a_flood_fill(density, level):
    found = superlevel_set(density, level)
    parts = [found.components == k for k in range(found.total)]
    inside = (density >= level * density.max()) & (density > 0)
    assert {frozenset(map(tuple, np.argwhere(part))) for part in parts} == flooded(inside)
    assert np.array_equal(found.components < 0, ~inside)
    peaks = [density[part].max() for part in parts]
    assert peaks == sorted(peaks, reverse=True)


@quick
@given(st.lists(st.tuples(st.integers(-1, 2), st.integers(-1, 2)), min_size=1, max_size=20))
def test_matched_colours_are_distinct_and_keep_the_most_rows(pairs):
    labels, slots = np.array(pairs).T
    matched, clustered = matched_slots(labels, slots), labels >= 0

    def kept(choice):
        return np.sum(np.array(choice, int)[labels[clustered]] == slots[clustered])

    assert len(set(matched)) == labels.max() + 1
    assert (matched >= 0).all()
    assert kept(matched) == max(map(kept, permutations(range(5), len(matched))))


@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_a_mixture_finds_long_groups_that_k_means_cuts_across(unit):
    truth = np.repeat([0, 1], 200)
    X = np.random.default_rng(0).normal(size=(400, 2)) * (3, 0.2) + np.outer(truth, (3, 3))
    kmeans, mixture = (by_baseline(name, X * unit, 2).labels for name in ("kmeans", "mixture"))
    assert scores(truth, kmeans)[0] < 0.6
    assert scores(truth, mixture)[0] == 1
    for name in ("kmeans", "mixture"):
        assert by_baseline(name, X[[0, 0, 1, 1]], 3).n_clusters == 2


def test_scores_leave_out_rows_with_no_class():
    assert scores(["a", "a", None, "b", "b"], np.array([1, 1, 1, 0, 0])) == (1, 0, 0)
    assert np.isnan(scores([None, None], np.array([0, 1]))).all()


@pytest.mark.parametrize("values", [["x"], [0], [-1], ["inf"], ["nan"], [None], range(1, 8)])
def test_bad_taus_are_refused(values):
    with pytest.raises(ValueError, match="τ"):
        checked_taus(values)
