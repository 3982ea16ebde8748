"""Seeded tables of many kinds, on which the automatic choice is fitted and calibrated.

``grouped`` gives rows with their true groups, and ``single`` gives rows that are one group.
"""

import numpy as np

from ldexplorer import datasets
from tests.shapes import SHAPES, shape

Random = np.random.Generator
Labelled = tuple[np.ndarray, np.ndarray]

DENSITIES = (
    *("bimodal", "quadrimodal", "bimodal-iv", "trimodal-iii", "quadrimodal-l", "fountain"),
    *("mult-bimodal", "mult-quadrimodal"),
    *("circular-2", "circular-2-cauchy", "circular-3", "circular-4-cauchy"),
)
SINGLE_KINDS = ("normal", "skewed", "heavy-tailed", "flat", "bent", "rounded", "one column", "wide")
SINGLE_KINDS += ("thin",)


def _between(random: Random, low: float, high: float) -> float:
    """Uniform on a log scale."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _memberships(random: Random, rows: int, groups: int) -> np.ndarray:
    shares = random.dirichlet(np.full(groups, _between(random, 1.5, 30)))
    return random.choice(groups, rows, p=shares)


def _rotation(random: Random, size: int) -> np.ndarray:
    return np.linalg.qr(random.normal(size=(size, size)))[0]


def _cloud(random: Random, rows: int, size: int) -> np.ndarray:
    """Of unit spread: normal or flat, and sometimes heavy-tailed or skewed."""
    flat = random.random() < 0.15
    cloud = random.uniform(-1.7, 1.7, (rows, size)) if flat else random.normal(size=(rows, size))
    if random.random() < 0.3:
        freedom = _between(random, 4, 15)
        cloud /= np.sqrt(random.chisquare(freedom, (rows, 1)) / freedom)
    if random.random() < 0.3:
        skew = random.uniform(0.1, 0.5)
        cloud = np.expm1(skew * cloud.clip(-6, 6)) / skew
    return cloud


def _hidden_groups(random: Random, truth: np.ndarray, size: int, subgroups: float) -> np.ndarray:
    """Groups of their own shapes in ``size`` dimensions. ``subgroups`` is the chance of those."""
    groups, rows = truth.max() + 1, _cloud(random, len(truth), size)
    shared = np.exp(random.normal(size=size) * random.uniform(0, 0.7))
    variety, bend = random.uniform(0, 0.5), (random.random() < 0.4) * random.uniform(0, 0.4)
    nested = random.random() < subgroups
    for group in range(groups):
        own = rows[truth == group]
        if nested:
            offsets = random.normal(size=(random.integers(1, 6), size)) * random.uniform(0.5, 3.5)
            own = own + offsets[random.integers(len(offsets), size=len(own))] / np.sqrt(size)
        own = own * np.exp(variety * (random.normal(size=size) + 0.6 * random.normal()))
        if size > 1:
            own[:, 1] += bend * (own[:, 0].clip(-3, 3) ** 2 - 1)
        rows[truth == group] = own @ _rotation(random, size) * shared
    centres = random.normal(size=(groups, size)) * np.arange(1, size + 1) ** -random.uniform(0, 0.6)
    apart = np.linalg.norm(centres[:, None] - centres, axis=2) + np.diag(np.full(groups, np.inf))
    gap = _between(random, 3.2, 10) * (1 + 0.3 * nested) * np.sqrt(np.mean(shared**2))
    rows += (centres * gap / np.median(apart.min(axis=1)))[truth]
    if random.random() < 0.15:  # a size factor that all groups share
        rows += (
            random.normal(size=(len(rows), 1)) * random.normal(size=size) * _between(random, 1, 5)
        )
    return rows


def _measured(random: Random, hidden: np.ndarray, columns: int, noise: float) -> np.ndarray:
    X = hidden @ random.normal(size=(hidden.shape[1], columns)) / np.sqrt(columns)
    return X + noise * random.normal(size=X.shape)


def _some_groups(random: Random, most: int = 14) -> np.ndarray:
    rows = int(_between(random, 50, 1200))
    return _memberships(random, rows, int(np.clip(_between(random, 2, most), 2, rows // 14)))


def blobs(random: Random) -> Labelled:
    size = int(random.choice([1, 2, 2, 2, 3]))
    truth = _some_groups(random, 5 if size == 1 else 25)
    return _hidden_groups(random, truth, size, subgroups=0), truth


def plain_blobs(random: Random) -> Labelled:
    """Normal groups that lie far apart, which nobody would split or join."""
    truth, size = _some_groups(random, 8), int(random.choice([1, 1, 2, 2, 2, 3, 6]))
    centres = random.permutation(np.argwhere(np.ones((max(3, 9 // size),) * size)))
    centres = centres + random.uniform(-0.2, 0.2, centres.shape)
    return _between(random, 7, 30) * centres[truth] + random.normal(size=(len(truth), size)), truth


def curves(random: Random) -> Labelled:
    """Rings, interlocking arcs or spirals."""
    groups, form = random.integers(2, 5), random.integers(3)
    truth = _memberships(random, int(_between(random, 100, 400)) * groups, groups)
    along = random.random(len(truth))
    angle, radius = [
        (2 * np.pi * along, 1.0 + truth),
        (np.pi * (along + truth), 1.0),
        (random.uniform(4, 12) * along + 2 * np.pi * truth / groups, 0.8 + 1.6 * groups * along),
    ][form]
    X = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
    if form == 1:
        X += np.column_stack([truth, 0.5 * (truth % 2)])
    return X + _between(random, 0.01, 0.13) * random.normal(size=X.shape), truth


def segments(random: Random) -> Labelled:
    """Thin groups of any size that lie well apart: end to end on an arc, or at any angle."""
    truth = _some_groups(random, 6)
    groups, along = truth.max() + 1, _cloud(random, len(truth), 1)[:, 0].clip(-4, 4)
    places = _between(random, 9, 25) * (truth + random.uniform(-0.1, 0.1, groups)[truth])
    if random.random() < 0.5:
        radius = places.max() * random.uniform(0.35, 2)
        X = radius * np.column_stack([f((places + along) / radius) for f in (np.cos, np.sin)])
    else:
        angles = random.uniform(0, np.pi, groups)[truth]
        X = np.column_stack([places + along * np.cos(angles), along * np.sin(angles)])
    return X + _between(random, 0.001, 0.05) * random.normal(size=X.shape), truth


def measurements(random: Random) -> Labelled:
    truth, size = _some_groups(random), int(_between(random, 2, 12))
    hidden = _hidden_groups(random, truth, size, subgroups=0.4)
    X = _measured(random, hidden, size + int(_between(random, 2, 16)), _between(random, 0.03, 0.5))
    return X / X.std(axis=0) if random.random() < 0.6 else X, truth


def wide(random: Random) -> Labelled:
    truth = _some_groups(random)
    hidden = _hidden_groups(random, truth, int(_between(random, 4, 40)), subgroups=0.5)
    X = _measured(random, hidden, int(_between(random, 30, 400)), _between(random, 0.1, 1.2))
    return X.clip(0) if random.random() < 0.3 else X, truth


def topics(random: Random) -> Labelled:
    """Like embeddings of text: many small groups, within broader ones, on a sphere."""
    groups = int(_between(random, 8, 100))
    truth = _memberships(random, min(1500, int(groups * _between(random, 15, 50))), groups)
    themes = random.normal(size=(max(2, groups // 6), 60))
    centres = random.uniform(0, 1) * themes[random.integers(len(themes), size=groups)]
    centres += random.normal(size=centres.shape)
    wordings = random.normal(size=(groups, 4, 60))[truth, random.integers(4, size=len(truth))]
    X = centres[truth] + random.uniform(0.2, 0.8) * wordings
    X += random.uniform(0.6, 1.5) * random.normal(size=X.shape)
    X *= np.arange(1, 61) ** -random.uniform(0.1, 0.5)
    return X / np.linalg.norm(X, axis=1, keepdims=True), truth


def answers(random: Random) -> Labelled:
    """Latent classes: indicators of categories, or ratings."""
    truth, questions = _some_groups(random, 9), int(_between(random, 8, 36))
    if random.random() < 0.4:
        means = random.uniform(0.4, 1.2) * random.normal(size=(truth.max() + 1, questions))
        return np.rint(3 + means[truth] + random.normal(0, 0.8, (len(truth), questions))).clip(
            1, 5
        ), truth
    loyalty, columns = random.uniform(0.45, 0.85), []
    for levels in random.integers(2, 6, questions):
        own = random.integers(levels, size=truth.max() + 1)[truth]
        anything = random.integers(levels, size=len(truth))
        columns.append(np.eye(levels)[np.where(random.random(len(truth)) < loyalty, own, anything)])
    return np.hstack(columns), truth


def drawn(random: Random) -> Labelled:
    return shape(random.choice(list(SHAPES)), int(random.integers(1000)))


def densities(random: Random) -> Labelled:
    """The paper's, whose true groups are the basins of their modes."""
    density = datasets.info(random.choice(DENSITIES)).density
    X = density.sample(int(random.choice([600, 1000, 1000, 1000])), int(random.integers(1000)))
    return X, density.basin(X)


KINDS = (blobs, curves, measurements, measurements, wide, wide, topics, answers)
KINDS += (plain_blobs, drawn, drawn, densities, densities, densities)
IN_TURN = 70 * len(KINDS)  # later seeds give segments


def grouped(seed: int) -> tuple[str, np.ndarray, np.ndarray]:
    """The kind's name, the rows and their groups. The seed sets the kind."""
    kind = KINDS[seed % len(KINDS)] if seed < IN_TURN else segments
    X, truth = kind(np.random.default_rng([1, seed]))
    return kind.__name__, X, np.unique(truth, return_inverse=True)[1]


def single(seed: int) -> tuple[str, np.ndarray]:
    """The kind's name, and rows that form one group. The seed sets the kind, in turn."""
    random, kind = np.random.default_rng([2, seed]), SINGLE_KINDS[seed % len(SINGLE_KINDS)]
    rows, size = int(_between(random, 50, 2000)), int(_between(random, 2, 20))
    if kind == "one column" or (kind == "rounded" and random.random() < 0.3):
        size = 1
    X = random.normal(size=(rows, size))
    if kind == "thin":  # a line, an arc or a spiral
        along = X[:, 0] / 4 if random.random() < 0.5 else random.uniform(-0.5, 0.5, rows)
        angle, radius = _between(random, 0.1, 8) * along, 1.5 + along * random.integers(2)
        X = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
        return kind, X + X.std(axis=0).max() * _between(random, 0.002, 0.05) * random.normal(
            size=X.shape
        )
    if kind == "skewed":
        X = (
            np.exp(random.uniform(0.3, 1) * X)
            if random.random() < 0.6
            else -np.log(random.random(X.shape))
        )
    elif kind == "heavy-tailed":
        freedom = _between(random, 2.5, 8)
        X /= np.sqrt(random.chisquare(freedom, (rows, random.choice([1, size]))) / freedom)
    elif kind == "flat" or (kind == "one column" and random.random() < 0.3):
        X = random.uniform(-1.7, 1.7, X.shape)
    elif kind == "bent":
        X[:, 1:] *= _between(random, 0.15, 1)
        X[:, 1] += random.uniform(0.3, 1) * X[:, 0] ** 2
    elif kind in ("one column", "wide"):
        X = _cloud(random, rows, size)
    if kind == "wide":
        columns = int(_between(random, 20, 400))
        return kind, _measured(random, X, columns, _between(random, 0.05, 2))
    if random.random() < 0.5:  # correlated columns
        X = X * np.exp(random.uniform(0, 0.7) * random.normal(size=size)) @ _rotation(random, size)
    if kind == "rounded":
        X = np.rint(X / X.std(axis=0) * _between(random, 0.8, 12))
    return kind, X
