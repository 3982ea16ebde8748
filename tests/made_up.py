"""Seeded, simulated tables of the kinds that users bring.

A function for a table with groups gives the frame and each row's true group.
"""

import numpy as np
import pandas as pd

NOISE_KINDS = ("normal", "factors", "uniform", "log-normal", "heavy-tailed", "ratings")

_SEGMENTS = {  # share, age, income, spend, visits, basket, tenure
    "students": (0.30, 23, 14_000, 180, 22, 9, 1.2),
    "families": (0.40, 41, 58_000, 2_400, 40, 62, 6),
    "retired": (0.25, 68, 29_000, 520, 7, 70, 15),
    "big spenders": (0.05, 47, 210_000, 26_000, 85, 310, 9),
}


def with_gaps(frame, share, seed=0, columns=None):
    """A copy with this share of the cells of `columns` (by default, all) emptied at random."""
    rng, frame = np.random.default_rng(seed), frame.copy()
    for name in frame.columns if columns is None else columns:
        frame[name] = frame[name].mask(rng.random(len(frame)) < share)
    return frame


def customers(rows=2000, seed=0, gaps=0.08):
    """Names, an ID, log-normal spending, a 5% segment, gaps, and a region that means nothing."""
    rng = np.random.default_rng(seed)
    shares, *typical = np.array(list(_SEGMENTS.values())).T
    truth = rng.choice(len(shares), rows, p=shares)
    age, income, spend, visits, basket, tenure = (column[truth] for column in typical)
    measured = {
        "age": np.maximum(18, rng.normal(age, 5)).round(),
        "income": (income * rng.lognormal(0, 0.3, rows)).round(-1),
        "spend": (spend * rng.lognormal(0, 0.45, rows)).round(2),
        "visits": rng.poisson(visits * rng.lognormal(0, 0.25, rows)),
        "basket": (basket * rng.lognormal(0, 0.35, rows)).round(2),
        "tenure_years": (tenure * rng.lognormal(0, 0.35, rows)).round(1),
    }
    frame = pd.DataFrame(
        {
            "customer_id": 10_000 + np.arange(rows),
            "name": [f"Customer {k:06d}" for k in rng.permutation(rows)],
            **measured,
            "region": rng.choice(["north", "south", "east", "west"], rows),
        }
    )
    return with_gaps(frame, gaps, seed + 1, measured), truth


def questionnaire(rows=600, questions=12, groups=3, seed=0, loyalty=0.7, gaps=0.03):
    """Nothing but words: a group gives its own answer with chance `loyalty`, or else any."""
    rng = np.random.default_rng(seed)
    choices = (
        ["yes", "no"],
        ["car", "bus", "bicycle", "on foot"],
        ["morning", "afternoon", "evening"],
        ["shop", "web", "phone", "post", "market"],
    )
    truth, answers = rng.integers(groups, size=rows), {}
    for j in range(questions):
        words = np.array(choices[j % len(choices)])
        own = rng.permutation(max(groups, len(words)))[truth] % len(words)
        given = np.where(rng.random(rows) < loyalty, own, rng.integers(len(words), size=rows))
        answers[f"question {j + 1}"] = words[given]
    return with_gaps(pd.DataFrame(answers), gaps, seed + 1), truth


def with_idle_columns(frame, count, seed=0):
    """A copy with columns that have one peak and mean nothing: measures, counts and ratings."""
    rng, n = np.random.default_rng(seed), len(frame)
    kinds = (
        lambda: rng.normal(170, 10, n).round(1),
        lambda: rng.lognormal(3, 1, n).round(2),
        lambda: rng.integers(18, 18 + rng.integers(14, 60), n),
        lambda: rng.poisson(rng.uniform(8, 30), n),
        lambda: rng.random(n),
        lambda: rng.integers(2, 7, n),
    )
    return frame.assign(**{f"idle {j + 1}": kinds[j % len(kinds)]() for j in range(count)})


def hidden_groups(rows=600, idle=12, groups=4, seed=0):
    """Groups on a circle in two columns, 5 standard deviations apart, among idle columns."""
    rng = np.random.default_rng(seed)
    truth, radius = rng.integers(groups, size=rows), 2.5 / np.sin(np.pi / groups)
    angle = 2 * np.pi * truth / groups + rng.uniform(0, 2 * np.pi)
    places = radius * np.column_stack([np.cos(angle), np.sin(angle)]) + rng.normal(size=(rows, 2))
    return with_idle_columns(pd.DataFrame(places, columns=["a", "b"]), idle, seed + 1), truth


def factor_groups(rows=600, columns=100, groups=4, seed=0, apart=6.0, factors=5):
    """A wide table whose groups lie `apart` standard deviations apart in a few hidden factors."""
    rng = np.random.default_rng(seed)
    truth, factors = rng.integers(groups, size=rows), max(factors, groups)
    hidden = np.eye(factors)[truth] * apart / np.sqrt(2) + rng.normal(size=(rows, factors))
    values = hidden @ rng.normal(size=(factors, columns)) + rng.normal(0, 2, (rows, columns))
    return _measurements(values), truth


def noise(kind, rows=500, columns=20, seed=0):
    """A table of one of `NOISE_KINDS`, with no groups in it."""
    rng, shape = np.random.default_rng(seed), (rows, columns)
    if kind in ("factors", "ratings"):
        values = rng.normal(size=(rows, 3)) @ rng.normal(size=(3, columns)) + rng.normal(size=shape)
        if kind == "ratings":
            values = np.clip(np.rint(3.3 + 1.1 * values / values.std(0)), 1, 5).astype(int)
        return _measurements(values)
    draw = {
        "normal": lambda: rng.normal(size=shape),
        "uniform": lambda: rng.random(shape),
        "log-normal": lambda: rng.lognormal(size=shape),
        "heavy-tailed": lambda: rng.standard_t(3, shape),
    }
    return _measurements(draw[kind]())


def _measurements(values):
    return pd.DataFrame(values, columns=[f"m{j + 1}" for j in range(values.shape[1])])
