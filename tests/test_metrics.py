from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ldexplorer.metrics import hausdorff_distance, probability_distance

label_pairs = st.lists(st.tuples(st.integers(-1, 3), st.sampled_from("abcde")), min_size=1)
seeded = settings(derandomize=True, deadline=None)


def clusters(labels):
    return [{i for i, label in enumerate(labels) if label == name} for name in set(labels)]


@seeded
@given(label_pairs)
def test_hausdorff_distance_is_its_definition(pairs):
    true, found = zip(*pairs, strict=True)
    C, D = clusters(true), clusters(found)
    worst = max(
        max(min(len(c ^ d) for d in D) for c in C), max(min(len(c ^ d) for c in C) for d in D)
    )
    assert hausdorff_distance(true, found) == worst / len(pairs)


@seeded
@given(label_pairs, st.sampled_from([0, 0.3, 1, 4]))
def test_probability_distance_is_its_definition(pairs, eta):
    true, found = zip(*pairs, strict=True)
    C, D = sorted([clusters(true), clusters(found)], key=len)
    least = min(
        sum(len(c ^ d) for c, d in zip(C, order, strict=False))
        + eta * sum(map(len, order[len(C) :]))
        for order in permutations(D)
    )
    assert probability_distance(true, found, eta) == pytest.approx(least / (2 * len(pairs)))


@pytest.mark.parametrize(
    "labels",
    [
        [1, 1, "1", "1", None],
        np.array([0.5, 0.5, np.nan, np.nan, 2]),
        pd.Series(["a", "a", None, None, "b"], index=[9, 8, 7, 6, 5]),
        pd.Categorical(["x", "x", "y", "y", "z"], categories=["unused", "x", "y", "z"]),
        pd.array([3, 3, pd.NA, pd.NA, -1], dtype="Int64"),
        [(0, 1), (0, 1), (1, 0), (1, 0), (1, 1)],
    ],
)
@pytest.mark.parametrize("distance", [hausdorff_distance, probability_distance])
def test_labels_may_be_of_any_kind(distance, labels):
    assert distance(labels, [0, 0, 1, 1, 2]) == 0
    assert distance(labels, [0, 1, 1, 1, 2]) == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("true", "found", "eta", "message"),
    [
        ([0, 1], [0], 1, "one label per point"),
        ([], [], 1, "non-empty"),
        (np.zeros((2, 2)), [0, 1], 1, "flat"),
        ([[0], [1]], [0, 1], 1, "hashable"),
        ([0], [0], -1, "eta"),
        ([0], [0], np.nan, "eta"),
        (np.arange(10_000), np.arange(10_000), 1, "row identifiers"),
    ],
)
def test_bad_input_names_its_cause(true, found, eta, message):
    with pytest.raises(ValueError, match=message):
        probability_distance(true, found, eta)
