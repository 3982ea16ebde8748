"""Simplicial, half-space and half-region depth as plain definitions, and tables to try them on."""

from itertools import combinations

import numpy as np
from scipy.spatial.distance import pdist, squareform

from ldexplorer import DepthEngine
from ldexplorer.engine import Grid
from tests.literal import TIE


def simplices(X):
    """Every (p + 1)-subset of rows, and its diameter."""
    rows = np.array(list(combinations(range(len(X)), X.shape[1] + 1)))
    return rows, squareform(pdist(X))[rows[:, :, None], rows[:, None]].max((1, 2))


def holds(corners, point, whole):
    """Which simplices hold a point. With ``whole`` numbers, determinants are rounded to exact."""
    offsets = corners - point
    p = offsets.shape[2]
    volumes = np.stack(
        [(-1) ** k * np.linalg.det(np.delete(offsets, k, axis=1)) for k in range(p + 1)], axis=1
    )
    repeated = (offsets[:, :, None] == offsets[:, None]).all(3).sum((1, 2)) > p + 1
    at_vertex = (offsets == 0).all(2).any(1)
    if whole:
        volumes = volumes.round()
    one_sign = (volumes >= 0).all(1) | (volumes <= 0).all(1)
    solid = (volumes.sum(1) != 0) & ~repeated
    if p > 2:
        return at_vertex | (solid & one_sign)
    between = ((offsets.min(1) <= 0) & (offsets.max(1) >= 0)).all(1)
    return at_vertex | (solid & one_sign) | ((volumes == 0).all(1) & between)


def simplicial_counts(X, points, tau):
    rows, diameters = simplices(X)
    corners = X[rows[diameters <= tau * TIE]]
    whole = all(np.array_equal(values, values.round()) for values in (X, points))
    return np.array([holds(corners, point, whole).sum() for point in points])


def halfregion_counts(X, points, tau):
    offsets = X - points[:, None]
    sides = [((s * offsets >= 0) & (s * offsets <= tau * TIE)).all(2).sum(1) for s in (1, -1)]
    return np.minimum(*sides)


def least_in_cubes(X, point, tau, directions):
    centres = tau / 2 * directions[:, None]
    return (np.abs(X - point - centres) <= tau / 2 * TIE).all(2).sum(1).min()


def halfspace_counts(X, points, tau):
    """In the plane: try a direction between each two at which a face meets a point."""
    counts = []
    for point in points:
        offsets = 2 * (X - point) / tau
        cosines, sines = np.vstack([offsets - TIE, offsets + TIE]).clip(-1, 1).T
        across, up = np.arccos(cosines), np.arcsin(sines)
        events = np.unique(np.concatenate([across, -across, up, np.pi - up]) % (2 * np.pi))
        angles = (events + np.append(events[1:], events[0] + 2 * np.pi)) / 2
        directions = np.column_stack([np.cos(angles), np.sin(angles)])
        counts.append(least_in_cubes(X, point, tau, directions))
    return np.array(counts)


def table(seed, n, p):
    """Rows and probes: continuous for even seeds, else even numbers with many ties and repeats."""
    generator = np.random.default_rng(seed)
    X = generator.normal(size=(n, p))
    if seed % 2:
        X = 2 * (X * [0.6, 1.2, 4][seed // 2 % 3]).round()
        return X, np.vstack([X, (X + X[::-1]) / 2, generator.integers(-2, 3, (8, p))])
    return X, np.vstack([X, generator.normal(size=(12, p)) / 2])


def grid_for(X, seed):
    """A grid through the data: upright, with lines that meet whole numbers, or turned."""
    p = X.shape[1]
    if p == 1:
        return Grid((-4, 4), shape=(1, 17))
    axes = np.linalg.qr(np.random.default_rng(seed).normal(size=(p, 2)))[0].T
    plane = {"origin": X.mean(0), "axes": axes} if p > 2 or seed % 4 == 2 else {}
    return Grid((-4, 4), (-3, 3), (7, 9), **plane)


def same_after_changes(X, **options):
    """Whether depths and labels survive reordering the rows, changing units and shifting."""
    order = np.random.default_rng(0).permutation(len(X))
    first = DepthEngine(X).cluster(**options)
    second = DepthEngine(X[order] / 2.54 + 7).cluster(**options)
    return np.array_equal(first.depth[order], second.depth) and np.array_equal(
        first.labels[order], second.labels
    )
