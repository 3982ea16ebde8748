"""Whether rows with a membership near 0.8 are in the right cluster about that often.

Tables are drawn from groups that overlap. ``cluster_table`` is told only how many there are. A row
is right if its cluster is the one matched with the group that it was drawn from.
"""

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from sklearn.datasets import make_circles, make_moons

from benchmarks.measure import verdict
from ldexplorer import cluster_table

FIRST_SEED, TABLES = 1000, 12  # the model was developed on seeds below this
KINDS = ("round", "stretched", "heavy tails", "skewed", "curved", "50 columns")
BANDS = (0.0, 0.55, 0.65, 0.75, 0.85, 0.95, 1.0)


def drawn(kind: str, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """A table, and the group of each row."""
    random = np.random.default_rng([seed, KINDS.index(kind)])
    n, k = random.choice([300, 1000, 2000]), random.integers(2, 5)
    if kind == "curved":
        if seed % 2:
            return make_moons(n, noise=random.uniform(0.14, 0.2), random_state=seed)
        return make_circles(n, noise=random.uniform(0.11, 0.15), factor=0.4, random_state=seed)
    p = 50 if kind == "50 columns" else random.choice([2, 3, 5, 10])
    groups = random.choice(k, n, p=random.dirichlet(np.full(k, 8.0)))
    noise = random.normal(size=(n, p))
    if kind == "stretched":
        shapes = np.linalg.qr(random.normal(size=(k, p, p)))[0] * random.uniform(
            0.5, 1.4, (k, 1, p)
        )
        noise = np.einsum("nij,nj->ni", shapes[groups], noise)
    elif kind == "heavy tails":
        noise /= np.sqrt(random.chisquare(5, (n, 1)) / 4)
    elif kind == "skewed":
        noise = (random.gamma(4, size=(n, p)) - 4) / 2
    centres = random.normal(size=(k, p))
    nearest = min(np.linalg.norm(a - b) for i, a in enumerate(centres) for b in centres[:i])
    return centres[groups] * (random.uniform(3, 4.5) + p / 50) / nearest + noise, groups


def judged(kind: str, seed: int) -> pd.DataFrame:
    """Each row's largest membership, and whether it is right."""
    X, groups = drawn(kind, seed)
    found = cluster_table(X, n_clusters=groups.max() + 1, scale="none")
    shared = pd.crosstab(found.labels, groups).to_numpy()
    matched = np.full(found.n_clusters, -1)
    clusters, partners = linear_sum_assignment(shared, maximize=True)
    matched[clusters] = partners
    right = matched[found.labels] == groups
    rows = {"kind": kind, "membership": found.membership.max(axis=1), "right": right}
    return pd.DataFrame({**rows, "groups found": right.mean() >= 0.8})


def main() -> None:
    seeds = range(FIRST_SEED, FIRST_SEED + TABLES)
    tables = [judged(kind, seed) for kind in KINDS for seed in seeds]
    rows = pd.concat(tables)
    rows["band"] = pd.cut(rows["membership"], BANDS)
    kept = rows[rows["groups found"]]
    count = sum(table["groups found"][0] for table in tables)
    print(f"The {count} of {len(tables)} tables in which 80% of rows are right: the share right")
    by_kind = kept.pivot_table("right", "kind", "band", observed=False, margins=True)
    print(by_kind.round(2).to_string())
    for title, some in (("Those tables", kept), ("All tables", rows)):
        near = some.loc[some["membership"].between(0.75, 0.85), "right"]
        gap = verdict(abs(near.mean() - 0.8), most=0.05)
        print(f"{title}: of {len(near):,} rows near 0.8, {near.mean():.1%} are right (gap: {gap})")


if __name__ == "__main__":
    main()
