"""Fits the weights of the automatic choice, and shows what each view and measure adds.

``make weights`` writes the package's weights.json. ``make bench ARGS=weights`` only reports. Both
need the outside data. Every figure is cross-validated: no table is judged by weights that saw it,
or any part of it.
"""

import json
import sys
from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit

from benchmarks.cases import FOLDS, PLANAR, Case, all_cases, has_outside_data
from ldexplorer.clustering._choosing.measures import MEASURES
from ldexplorer.clustering._choosing.score import (
    WEIGHTS_FILE,
    Weights,
    best_bet,
    blend,
    chances,
    hedges,
    weighted,
)

# How much one case counts. There are many simulated tables, and ten parts of each real one.
_IMPORTANCE = {"real": 6, "part": 2, "shapes": 3, "labelled": 3, "curves": 2}
_RIGHT_COUNT = 0.15  # in a plane, the true count is worth this much adjusted Rand index
_SHARPNESS = 0.07  # a candidate that is this much worse should be e times less likely
_FINDABLE = 0.3  # a table with no better candidate teaches nothing
_RIDGE, _EVIDENCE_RIDGE = 0.002, 2e-4
_NONE, _NOT_CLEAR = 0.935, 0.993  # of the simulated single groups


def _importance(case: Case) -> float:
    return _IMPORTANCE.get(case.kind, 1) * (1 if case.has_views else 0.5)


def _design(measures: np.ndarray, dimension: float) -> np.ndarray:
    return np.hstack([measures * share for share in blend(dimension)])


def _pairs(names: Sequence[str], weights: np.ndarray) -> dict[str, tuple[float, ...]]:
    return dict(zip(names, map(tuple, weights.reshape(3, -1).T.round(3).tolist()), strict=True))


def fit_score(cases: Sequence[Case], names: Sequence[str] = MEASURES) -> dict:
    """A conditional logit: in each table, the softmax of the scores favours the best groupings."""
    cases = [case for case in cases if case.kind != "single" and case.index.max() > _FINDABLE]
    parts = [_design(np.column_stack([c.measures[k] for k in names]), c.dimension) for c in cases]
    X, sizes = np.vstack([part - part.mean(axis=0) for part in parts]), list(map(len, parts))
    spreads = np.tile(sum(np.hsplit(X, 3)).std(axis=0), 3)
    firsts = np.cumsum([0, *sizes[:-1]])
    importance = np.array([_importance(case) for case in cases])
    X, shares = X / spreads, np.repeat(importance / importance.sum(), sizes)

    def softmax(scores: np.ndarray) -> np.ndarray:
        odds = np.exp(scores - np.repeat(np.maximum.reduceat(scores, firsts), sizes))
        return odds / np.repeat(np.add.reduceat(odds, firsts), sizes)

    worth = [c.index + _RIGHT_COUNT * (c.kind in PLANAR) * (c.counts == c.groups) for c in cases]
    wanted = softmax(np.concatenate(worth) / _SHARPNESS)

    def loss(b: np.ndarray) -> tuple[float, np.ndarray]:
        likely = softmax(X @ b)
        value = _RIDGE * b @ b / 2 - (shares * wanted) @ np.log(likely + 1e-300)
        return value, _RIDGE * b + (shares * (likely - wanted)) @ X

    found = minimize(loss, np.zeros(X.shape[1]), jac=True, method="L-BFGS-B", tol=1e-8)
    return _pairs(names, found.x / spreads)


def _evidence(case: Case, score: dict) -> tuple[int, dict[str, float]]:
    scores = weighted(case.measures, score, case.dimension)
    best = best_bet(scores, case.agreement)
    return best, case.evidence[best] | {"consensus": case.agreement[best] @ chances(scores)}


def fit(cases: Sequence[Case], names: Sequence[str] = MEASURES) -> Weights:
    """The score, then a logistic regression that tells its answers on groups from those on none."""
    score = fit_score(cases, names)
    answers = [_evidence(case, score) for case in cases]
    measured, single = (
        pd.DataFrame([one for _, one in answers]),
        [c.kind == "single" for c in cases],
    )
    single = np.array(single)
    # An answer that misses the groups is no example of finding them.
    worth = [max(0, c.index[k]) * _importance(c) for c, (k, _) in zip(cases, answers, strict=True)]
    shares = np.where(single, 1 / single.sum(), worth / np.sum(worth, where=~single))
    means, spreads = measured.mean().to_numpy(copy=True), measured.std().to_numpy(copy=True)
    means[0], spreads[0] = 0, 1  # the constant
    rows = (measured.to_numpy() - means) / spreads
    X = np.array([_design(row, case.dimension) for row, case in zip(rows, cases, strict=True)])

    def loss(b: np.ndarray) -> tuple[float, np.ndarray]:
        value = shares @ np.logaddexp(0, np.where(single, 1, -1) * (X @ b))
        slope = (shares * (expit(X @ b) - ~single)) @ X
        return value + _EVIDENCE_RIDGE * b @ b / 2, slope + _EVIDENCE_RIDGE * b

    bounds = [(None if name == "constant" else 0, None) for name in measured] * 3
    b = minimize(loss, np.zeros(X.shape[1]), jac=True, bounds=bounds, tol=1e-10).x
    limits = (
        np.quantile((X @ b)[single & [case.has_views for case in cases]], [_NONE, _NOT_CLEAR])
        .round(3)
        .tolist()
    )
    b = b.reshape(3, -1) / spreads
    b[:, 0] -= b @ means
    return Weights(score, _pairs(list(measured), b), *limits)


@cache
def weights_without(fold: int, names: Sequence[str] = MEASURES) -> Weights:
    return fit([case for case in all_cases() if case.fold != fold], names)


def outcome(case: Case, weights: Weights, without_view: str | None = None) -> dict:
    scores = weighted(case.measures, weights.score, case.dimension)
    scores[case.views == without_view] = -np.inf
    best = best_bet(scores, case.agreement)
    evidence = case.evidence[best] | {"consensus": case.agreement[best] @ chances(scores)}
    verdict = weights.verdict(evidence, case.dimension)
    covered = np.where(scores > -np.inf, case.agreement[best], 1)
    offers = [
        best,
        *(k for k, _ in zip(hedges(scores, case.agreement, covered), range(3), strict=False)),
    ]
    is_split = verdict != "none"
    return {
        "kind": case.kind,
        "first": case.index[best] * is_split,
        "best of four": case.index[offers[: 3 + is_split]].max(),
        "right count": is_split and case.counts[best] == case.groups,
        "none": not is_split,
        "clear": verdict == "clear",
    }


def cross_validated(
    names: Sequence[str] = MEASURES, without_view: str | None = None
) -> pd.DataFrame:
    rows = [
        outcome(c, weights_without(c.fold, names), without_view) for c in all_cases() if c.has_views
    ]
    return pd.DataFrame(rows)


def _summary(outcomes: pd.DataFrame) -> dict[str, float]:
    means = outcomes.groupby("kind").mean()
    simulated = outcomes[~outcomes["kind"].isin(["real", "part", "single", "shapes", "labelled"])]
    return {
        "real": means.at["real", "first"],
        "real, best of four": means.at["real", "best of four"],
        "their parts": means.at["part", "first"],
        "shapes": means.at["shapes", "first"],
        "simulated": simulated["first"].mean(),
        "densities' count": means.at["densities", "right count"],
    }


def ablation() -> None:
    """A measure is left out of a new fit. A view's candidates are left out of the choice."""
    whole = pd.Series(_summary(outcomes := cross_validated()))
    print(
        f"In {FOLDS} folds, on the choice's own sample:\n{outcomes.groupby('kind').mean().round(3)}"
    )
    views = sorted({view for case in all_cases() for view in case.views} - {"own", "components"})
    rows = {f"view: {view}": _summary(cross_validated(without_view=view)) for view in views}
    for name in MEASURES:
        rows[name] = _summary(cross_validated(tuple(k for k in MEASURES if k != name)))
    print(f"\nWhat is lost without each:\n{(whole - pd.DataFrame(rows).T).round(3).to_string()}")


def main() -> None:
    if not has_outside_data():
        print("Skipped: LDEXPLORER_DATA names no folder with real/, shapes/ and labelled/.")
        sys.exit("--write" in sys.argv)
    if "--write" not in sys.argv:
        return ablation()
    parts = [
        f' "{name}": '
        + (
            json.dumps(part)
            if isinstance(part, float)
            else "{\n"
            + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in part.items())
            + "\n }"
        )
        for name, part in fit(all_cases())._asdict().items()
    ]
    WEIGHTS_FILE.write_text("{\n" + ",\n".join(parts) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
