"""The method written out plainly: the definition that every fast path must equal."""

import json
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist, pdist

TIE = 1 + 1e-9


def pair_counts(X, points, tau, beta=2.0):
    """How many pairs no longer than tau hold each point in both of their balls."""
    lengths = pdist(X)
    short = lengths <= tau * TIE
    a, b = (X[rows[short], None] for rows in np.triu_indices(len(X), 1))
    inside = True  # for each short pair and each point
    for near, far in ((a, b), (b, a)):
        offsets = beta / 2 * (near - points) + (1 - beta / 2) * (far - points)
        inside &= np.linalg.norm(offsets, axis=2) <= beta / 2 * lengths[short, None] * TIE
    return inside.sum(0)


def lens_counts(between, to_points, tau):
    """From the distances between the rows, and from each point to the rows."""
    a, b = np.nonzero(np.triu(between <= tau * TIE, 1))
    return np.array([(np.maximum(to[a], to[b]) <= between[a, b] * TIE).sum() for to in to_points])


def neighbours(distances, s, r):
    others = np.flatnonzero(distances > 0)
    within = others[distances[others] * TIE < r]
    if len(within) >= s:
        return within
    if len(others) <= s:
        return others
    return others[distances[others] <= np.sort(distances[others])[s - 1] * TIE]


def _preferred(X, counts, rows):
    return min(rows, key=lambda row: (-counts[row], tuple(X[row]), row))


def step(X, counts, point, count, s, r, root=2, measure=cdist):
    """The row that a point with this count moves to, or None."""
    distances = measure([point], X)[0]
    rows = [row for row in neighbours(distances, s, r) if counts[row] > count]
    if not rows:
        return None
    slopes = (counts[rows] ** (1 / root) - count ** (1 / root)) / distances[rows]
    return _preferred(X, counts, np.array(rows)[slopes * TIE >= slopes.max()])


def ascent(X, counts, s, r=0.0, root=2, measure=cdist):
    """Labels, modes and parents."""
    steps = [step(X, counts, X[row], counts[row], s, r, root, measure) for row in range(len(X))]
    plateau = {row: {row} for row in range(len(X)) if steps[row] is None}
    for row in list(plateau):
        distances = measure([X[row]], X)[0]
        for other in [*neighbours(distances, s, r), *np.flatnonzero(distances == 0)]:
            if other in plateau and counts[other] == counts[row]:
                joined = plateau[row] | plateau[other]
                plateau.update(dict.fromkeys(joined, joined))
    parent = [
        _preferred(X, counts, plateau[row]) if steps[row] is None else steps[row]
        for row in range(len(X))
    ]
    modes = [row for row in range(len(X)) if parent[row] == row]
    modes.sort(key=lambda row: (-counts[row], tuple(X[row])))
    labels = []
    for row in range(len(X)):
        while parent[row] != row:
            row = parent[row]
        labels.append(modes.index(row))
    return np.array(labels), np.array(modes), np.array(parent)


def joined_row(X, counts, point, count, s, r=0.0, root=2, measure=cdist):
    """The row that a new point joins."""
    row = step(X, counts, point, count, s, r, root, measure)
    if row is not None:
        return row
    distances = measure([point], X)[0]
    return _preferred(X, counts, np.flatnonzero(distances <= distances.min() * TIE))


def awkward_table(seed, n=None, p=None):
    """A random table that may have rounding, repeats, heavy tails or odd units."""
    generator = np.random.default_rng(seed)
    n = n or int(generator.integers(2, 70))
    p = p or int(generator.choice([1, 2, 2, 3, 6]))
    X = generator.normal(size=(n, p)) + 3 * generator.integers(0, 2, (n, 1))
    kind = seed % 5
    if kind == 1:
        X = X.round(1)
    elif kind == 2:
        X = X.round() * 0.1
    elif kind == 3:
        X = X[generator.integers(0, max(1, n // 2), n)]
    elif kind == 4:
        X = generator.standard_cauchy((n, p)) * 1e-6
    return X


RIGHT = json.loads(Path(__file__).with_name("right_values.json").read_text())
