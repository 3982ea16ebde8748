"""Seeded labelled sets of the kinds that clustering benchmarks hold."""

from collections.abc import Callable

import numpy as np
from scipy.stats import qmc

Random = np.random.Generator
Parts = list[np.ndarray]


def _blobs(random: Random, centres, sizes, spreads) -> Parts:
    centres = np.asarray(centres, float)
    sizes, spreads = (np.broadcast_to(values, len(centres)) for values in (sizes, spreads))
    return [
        random.normal(centre, spread, (size, len(centre)))
        for centre, size, spread in zip(centres, sizes, spreads, strict=True)
    ]


def _scattered(random: Random, k: int, gap: float, p: int = 2) -> np.ndarray:
    """Centres at least ``gap`` apart."""
    centres: Parts = []
    while len(centres) < k:
        centre = random.uniform(0, 1.45 * gap * k ** (1 / p), p)
        if all(np.linalg.norm(centre - other) >= gap for other in centres):
            centres.append(centre)
    return np.array(centres)


def _arc(random: Random, n: int, radius: float, noise: float, turn=(0, 1), even=False):
    angle = 2 * np.pi * (np.linspace(*turn, n) if even else random.uniform(*turn, n))
    return random.normal(radius * np.column_stack([np.cos(angle), np.sin(angle)]), noise)


def _box(random: Random, n: int, low, high, even=False) -> np.ndarray:
    unit = qmc.Halton(len(low), seed=random).random(n) if even else random.random((n, len(low)))
    return qmc.scale(unit, low, high)


def _disc(random: Random, n: int, centre, radius: float, even=False) -> np.ndarray:
    area, angle = _box(random, n, (0, 0), (1, 2 * np.pi), even).T
    return centre + radius * np.sqrt(area)[:, None] * np.c_[np.cos(angle), np.sin(angle)]


def _chain(random: Random) -> Parts:
    first, second = (np.c_[_arc(random, 500, 1, 0.05), random.normal(0, 0.05, 500)] for _ in "ab")
    return [first, second[:, [0, 2, 1]] + (1, 0, 0)]


def _shell(random: Random) -> Parts:
    core, shell = random.normal(size=(2, 400, 3))
    shell *= random.normal(50, 1.5, (400, 1)) / np.linalg.norm(shell, axis=1, keepdims=True)
    return [4 * core, shell]


def _spirals(random: Random, arms: int, n: int, noise: float, even: bool) -> Parts:
    parts = []
    for arm in range(arms):
        t = np.linspace(0, 1, n) if even else random.random(n)
        angle, radius = 2 * np.pi * (1.1 * t**0.8 + arm / arms), 3 + 12 * t**0.8
        parts.append(random.normal(radius[:, None] * np.c_[np.cos(angle), np.sin(angle)], noise))
    return parts


def _moons(random: Random, upper: int, lower: int, noise: float) -> Parts:
    return [
        _arc(random, upper, 1, noise, (0, 0.5)),
        _arc(random, lower, 1, noise, (0.5, 1)) + np.array([1, 0.4]),
    ]


def _diamonds(random: Random) -> Parts:
    turned = np.array([[1, 1], [-1, 1]]) / 2
    return [_box(random, 400, (-1, -1), (1, 1), True) @ turned + (x, 0) for x in (0, 2.05)]


def _stretched(random: Random) -> Parts:
    maps = random.normal(0, 0.75, (5, 2, 2)) + 0.6 * np.eye(2)
    return [
        random.normal(size=(200, 2)) @ m + c
        for m, c in zip(maps, _scattered(random, 5, 7), strict=True)
    ]


def _wave(random: Random, n: int, height: float, noise: float) -> np.ndarray:
    x = random.uniform(0, 10, n)
    return random.normal(np.c_[x, height + np.sin(x)], noise)


_TETRAHEDRON = [(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]

SHAPES: dict[str, Callable[[Random], Parts]] = {
    "linked rings": _chain,
    "core and shell": _shell,
    "target": lambda g: [
        *_blobs(g, [(0, 0)], 395, 0.25),
        _arc(g, 363, 1.6, 0.1),
        *_blobs(g, [(3, 3), (3, -3), (-3, 3), (-3, -3)], 3, 0.05),
    ],
    "three rings": lambda g: [_arc(g, 350, radius, 0.08) for radius in (1, 2.2, 3.4)],
    "two rings": lambda g: [_arc(g, 250, radius, 0.05) for radius in (0.5, 1)],
    "thin spirals": lambda g: _spirals(g, 3, 104, 0.05, True),
    "noisy spirals": lambda g: _spirals(g, 2, 500, 0.45, False),
    "moons": lambda g: _moons(g, 200, 200, 0.08),
    "unequal moons": lambda g: _moons(g, 100, 300, 0.08),
    "bars and disc": lambda g: [
        _box(g, 200, (0, 0), (4, 1)),
        _box(g, 100, (0.6, 1.7), (1.4, 5)),
        *_blobs(g, [(3.1, 3.1)], 100, 0.35),
    ],
    "stripes": lambda g: [_box(g, 600, (0, y), (10, y + 1)) for y in (0, 1.7, 3.4)],
    "diamonds": _diamonds,
    "even discs": lambda g: [
        _disc(g, int(40 * radius**2), centre, radius, True)
        for centre, radius in zip(_scattered(g, 6, 4.2), g.uniform(0.9, 2.1, 6), strict=True)
    ],
    "random discs": lambda g: [_disc(g, 200, centre, 1) for centre in _scattered(g, 5, 2.3)],
    "face": lambda g: [
        _arc(g, 500, 5, 0.08),
        _arc(g, 200, 3, 0.12, (0.58, 0.92)),
        *_blobs(g, [(-1.8, 1.8), (1.8, 1.8), (0, 0)], 100, 0.25),
    ],
    "blobs in an arc": lambda g: [
        _arc(g, 110, 13, 0.6, (-0.15, 0.65), True),
        *_blobs(g, [(-5, 0), (5, 0)], 95, 2),
    ],
    "tetrahedron": lambda g: _blobs(g, _TETRAHEDRON, 100, 0.55),
    "15 small blobs": lambda g: _blobs(g, _scattered(g, 15, 5.5), 40, 1),
    "20 blobs": lambda g: _blobs(g, _scattered(g, 20, 4.5), 150, 1),
    "50 blobs": lambda g: _blobs(g, _scattered(g, 50, 5), 100, 1),
    "overlapping blobs": lambda g: _blobs(g, _scattered(g, 15, 3.4), 330, 1),
    "crowded blobs": lambda g: _blobs(g, _scattered(g, 15, 2.9), 330, 1),
    "grid of blobs": lambda g: _blobs(g, 4 * np.mgrid[:6, :6].reshape(2, -1).T, 70, 1),
    "heavy tails": lambda g: [g.standard_t(3, (200, 2)) + c for c in _scattered(g, 6, 6)],
    "even moons": lambda g: [
        _arc(g, 90, 1, 0.08, (0, 0.5), True),
        _arc(g, 280, 1, 0.06, (0.5, 1), True) + np.array([1, 0.45]),
    ],
    "lines": lambda g: [_box(g, 150, (0, y), (10, y + 0.15)) for y in (0, 1.5, 3)],
    "rounded blobs": lambda g: [part.round() for part in _blobs(g, _scattered(g, 4, 8), 200, 1.6)],
    "one column": lambda g: _blobs(g, [[0], [4.5], [10]], [200, 300, 150], 1),
    "unbalanced": lambda g: _blobs(
        g,
        [(0, 0), (9, 4), (10, -5), (80, 0), (100, 20), (100, -20), (120, 5), (75, 30)],
        [1200] * 3 + [80] * 5,
        [1] * 3 + [2.5] * 5,
    ),
    "dense and sparse": lambda g: _blobs(g, [(0, 0), (5, 0)], 100, [0.25, 1.3]),
    "varied blobs": lambda g: _blobs(
        g, _scattered(g, 6, 6.5), g.integers(40, 400, 6), g.uniform(0.4, 1.6, 6)
    ),
    "stretched blobs": _stretched,
    "gappy spirals": lambda g: _spirals(g, 2, 300, 0.03, False),
    "waves": lambda g: [_wave(g, 200, height, 0.05) for height in (0, 1.3, 2.6)],
    "wave and knots": lambda g: [
        _wave(g, 170, 0, 0.08),
        *_blobs(g, [(1.6, -0.6), (4.7, 0.6), (7.9, -0.6)], 50, 0.08),
    ],
    "three densities": lambda g: _blobs(g, [(0, 0), (5, 0), (6, 13)], [60, 50, 60], [0.3, 1, 3]),
    "knot in a ring": lambda g: [*_blobs(g, [(0, 0)], 300, 0.15), _arc(g, 150, 3, 0.35)],
    "slabs and knots": lambda g: [
        np.vstack([_box(g, 500, (0, 0), (1, 7)), _box(g, 400, (1, 6), (7, 7))]),
        _box(g, 400, (2, 4), (7, 5)),
        _box(g, 400, (2, 0), (7, 1)),
        *_blobs(g, [(3, 2.5), (6, 2.5)], 200, 0.12),
    ],
    "line and blob": lambda g: [_box(g, 150, (0, 0), (20, 0.1)), *_blobs(g, [(10, 3)], 100, 0.6)],
    "parabolas": lambda g: [
        g.normal(np.c_[x + sign, sign * (x**2 - 2.2)], 0.22)
        for sign in (-1, 1)
        for x in [g.uniform(-2, 2, 400)]
    ],
    "120 rows": lambda g: _blobs(g, _scattered(g, 3, 4.5), 40, 1),
    "8 tiny blobs": lambda g: _blobs(g, _scattered(g, 8, 8), 15, 1),
    "10 columns": lambda g: _blobs(g, _scattered(g, 5, 6, 10), 100, 1),
    "64 columns": lambda g: _blobs(g, g.normal(0, 1.2, (12, 64)), 64, 1),
}


def shape(name: str, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows and their labels."""
    parts = SHAPES[name](np.random.default_rng(seed))
    return np.concatenate(parts), np.repeat(np.arange(len(parts)), [len(part) for part in parts])
