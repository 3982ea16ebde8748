"""A short rule for a cluster, in the table's own units, read from a small decision tree."""

import keyword
import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.picking import even_sample
from ldexplorer.analysis._describing.profile import Profile
from ldexplorer.tables.internal import as_floats, is_vector

_MOST_CONDITIONS = 3
_MOST_COLUMNS, _MOST_LEVELS = 30, 20
_MOST_ROWS = 2_000  # of the cluster, and as many of the others
_COST_OF_A_CONDITION = 0.005  # in F1


class Rule(NamedTuple):
    text: str
    precision: float  # the share of the rows that meet it that are in the cluster
    recall: float  # the share of the cluster that meets it

    @property
    def accuracy(self) -> str:
        return f"precision {self.precision:.0%}, recall {self.recall:.0%}"

    @property
    def f1(self) -> float:
        return 2 * self.precision * self.recall / ((self.precision + self.recall) or 1.0)


class _Variable(NamedTuple):
    """A column of numbers, or 0 and 1 for whether a column has one ``level``."""

    name: str
    level: Any
    values: Floats


class _Condition(NamedTuple):
    variable: int
    sign: str
    bound: float


def rule_for(profile: Profile, cluster: int) -> Rule | None:
    """The rule with the best F1; None if there are no other rows, or no columns to make one of."""
    table, features, labels = profile._table, profile._sample.features, profile._labels
    places = np.flatnonzero(labels >= 0)
    inside = labels[places] == cluster
    weights = np.ones(len(places)) if features.weights is None else features.weights[places] * 1.0
    names = features.columns
    if len(names) > _MOST_COLUMNS:
        names = profile.describe().query(f"used and cluster == {cluster}")["column"].tolist()
    names = [name for name in names[:_MOST_COLUMNS] if name in table.frame and _is_quotable(name)]
    rows = features.rows[places]
    variables = [v for name in names for v in _variables(name, table.frame[name].iloc[rows])]
    if not variables or inside.all() or not inside.any():
        return None
    sides = [np.flatnonzero(side) for side in (inside, ~inside)]
    drawn = [side[even_sample(features.X[places[side]], _MOST_ROWS)] for side in sides]
    sample = np.concatenate(drawn)
    standing_for = np.concatenate(
        [weights[d] * len(side) / len(d) for side, d in zip(sides, drawn, strict=True)]
    )
    few = [variable._replace(values=variable.values[sample]) for variable in variables]

    def merit(conditions: Sequence[_Condition]) -> float:
        rule = _judged(conditions, few, inside[sample], standing_for)
        return rule.f1 - _COST_OF_A_CONDITION * len(conditions)

    best = max(dict.fromkeys(_candidates(few, inside[sample], standing_for)), key=merit, default=())
    return _judged(best, variables, inside, weights) if best else None


def _is_quotable(name: str) -> bool:
    """Whether ``DataFrame.eval`` reads this name, between backticks, as a column."""
    return name.isprintable() and name not in ("", "inf", "Inf")


def _variables(name: str, cells: pd.Series) -> Iterator[_Variable]:
    if cells.dtype.kind in "iuf":
        yield _Variable(name, None, as_floats(cells))
    elif not is_vector(cells):
        codes, levels = cells.factorize()
        counts = np.bincount(codes[codes >= 0])
        for code in np.argsort(-counts, kind="stable")[:_MOST_LEVELS]:
            level = levels[code]
            if isinstance(level, str | bool | np.bool_):
                level = str(level) if isinstance(level, str) else bool(level)
                yield _Variable(name, level, (codes == code).astype(float))


def _candidates(
    variables: Sequence[_Variable], inside: np.ndarray, weights: Floats
) -> Iterator[tuple[_Condition, ...]]:
    """Some or all of the conditions on the way to each node of two trees.

    One tree takes the rows as they are, and the other counts the cluster as much as the rest.
    """
    from scipy.stats import rankdata
    from sklearn.tree import DecisionTreeClassifier

    values = np.column_stack([variable.values for variable in variables])
    # The trees work in single precision, in which ranks stay apart and values may not.
    ranks = rankdata(np.where(np.isnan(values), -np.inf, values), "dense", axis=0)
    balanced = weights / np.where(inside, weights[inside].sum(), weights[~inside].sum())
    for counts in (weights, balanced):
        grower = DecisionTreeClassifier(max_depth=_MOST_CONDITIONS, random_state=0)
        tree = grower.fit(ranks, inside, sample_weight=counts).tree_
        nodes: list[tuple[int, Ints, tuple[_Condition, ...]]] = [(0, np.arange(len(ranks)), ())]
        for node, rows, path in nodes:
            for size in range(1, len(path) + 1):
                yield from combinations(path, size)
            if (j := tree.feature[node]) < 0:
                continue
            left = ranks[rows, j] <= tree.threshold[node]
            high = values[rows[~left], j].min()
            bound = _roundest(np.nanmax(values[rows[left], j], initial=-np.inf), high)
            for child, side, sign in (
                (tree.children_left[node], left, "<="),
                (tree.children_right[node], ~left, ">"),
            ):
                step = (_Condition(j, sign, bound),) if math.isfinite(bound) else ()
                nodes.append((child, rows[side], path + step))


def _roundest(low: float, high: float) -> float:
    """A number with few digits from ``low`` up to below ``high``; near their middle."""
    middle = low / 2 + high / 2
    rounded = (float(f"{middle:.{digits}g}") for digits in range(1, 18))
    return next((bound for bound in rounded if low <= bound < high), float(low))


def _judged(
    conditions: Sequence[_Condition],
    variables: Sequence[_Variable],
    inside: np.ndarray,
    weights: Floats,
) -> Rule:
    met, words = np.ones(len(inside), bool), []
    for j, sign, bound in conditions:
        name, level, values = variables[j]
        met &= values > bound if sign == ">" else values <= bound
        if not (name.isidentifier() and name.isascii()) or keyword.iskeyword(name):
            name = "`{}`".format(name.replace("`", "``"))
        if level is None:
            words.append(f"{name} {sign} {repr(bound).removesuffix('.0')}")
        else:
            words.append(f"{name} {'==' if sign == '>' else '!='} {level!r}")
    hits = float(weights @ (met & inside))
    return Rule(
        " and ".join(words), hits / float(weights @ met or 1), hits / float(weights @ inside)
    )
