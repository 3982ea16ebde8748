"""New rows in the clusters of a fitted table, and which of them are unlike anything in it."""

from typing import Any

import numpy as np
import pandas as pd

from ldexplorer._base.jit import Floats
from ldexplorer._common.wording import counted, distinct_names, figure, quoted
from ldexplorer.analysis._describing.outliers import Novelty
from ldexplorer.analysis._found import Found
from ldexplorer.analysis._membership import as_measured
from ldexplorer.analysis._rows import named_labels
from ldexplorer.tables import Table, label_table
from ldexplorer.tables.internal import as_floats, read_like, unseen_levels

_OTHER_SCALE = 8.0  # medians this many times apart suggest other units: a little under 10
_TAIL = 0.025  # the new median must also lie outside the middle 95% of the fitted values
_FEWEST_FOR_A_MEDIAN = 10  # with fewer new rows, it must lie outside all of them
_MANY_UNFAMILIAR = 0.25
_TYPES = {"cluster": "Int64", "cluster name": "string", "membership": float, "unfamiliar": bool}


class Placement:
    """New rows in a result's clusters, with all that a user should be told of them.

    For a table that comes in parts, ``source`` is a sample, by which the columns' units are
    judged once. Each part then goes to `of_part`, and what that gives goes to `count`.
    """

    def __init__(self, found: Found, source: Any, *, is_sample: bool = False) -> None:
        self._found, self.rescaled, self.unseen = found, dict[str, str](), list[str]()
        self.columns = [name for name in _TYPES if name != "cluster name" or any(found.names)]
        self.counts = np.zeros((2, found.n_clusters + 2))
        if is_sample and not len(source):
            return
        table = read_like(found.features, found.table, source)
        self.unseen = unseen_levels(found.features, table)
        self.rescaled = _rescaled_columns(found, table)
        self.frame = self._placed(table)  # for a sample, this fits the models once for all parts
        if table.index is not None:
            self.frame.index = table.index
        if not is_sample:
            self.count(self.frame)

    def of_part(self, part: pd.DataFrame) -> pd.DataFrame:
        """A row for each of the part's, in the same types whatever it holds."""
        if not len(part):
            return pd.DataFrame(columns=list(_TYPES)).astype(_TYPES)
        # A blank row would be dropped in reading, so each is given its number.
        numbered = part.assign(**{distinct_names(["row"], part.columns)[0]: range(len(part))})
        table = read_like(self._found.features, self._found.table, numbered.reset_index(drop=True))
        placed = self._placed(table).astype(_TYPES)
        return placed.assign(cluster=placed["cluster"].where(placed["cluster"] >= 0))

    def count(self, placed: pd.DataFrame) -> None:
        """Include these rows in the shares, notes and warnings."""
        self.counts += tallies(placed, self._found.n_clusters)

    def labelled(self, table: Table) -> pd.DataFrame:
        """The table that was placed, followed by ``columns``."""
        rows = np.flatnonzero(self.frame["cluster"] >= 0)
        added = {name: self.frame[name].to_numpy()[rows] for name in self.columns}
        return label_table(table, rows, added.pop("cluster"), extra=added)

    @property
    def shares(self) -> pd.DataFrame:
        return shares_of(self._found, self.counts)

    @property
    def notes(self) -> list[str]:
        placed, (unfamiliar, left_out) = self.counts[0, :-1].sum(), self.counts[0, -2:]
        notes = [f"Placed {counted(int(placed), 'row')}; {int(unfamiliar):,} unfamiliar."]
        if left_out:
            notes.append(f"Left out {counted(int(left_out), 'row')} with gaps.")
        return notes

    @property
    def warnings(self) -> list[str]:
        placed, unfamiliar = self.counts[0, :-1].sum(), self.counts[0, -2]
        warnings = self.unseen + list(self.rescaled.values())[:3]
        if (more := len(self.rescaled) - 3) > 0:
            warnings.append(f"The same holds for {counted(more, 'more column')}.")
        are_many = unfamiliar >= max(_FEWEST_FOR_A_MEDIAN, _MANY_UNFAMILIAR * placed)
        if are_many and not self.rescaled:
            warnings.append(
                f"{unfamiliar / placed:.0%} of the new rows are unlike any fitted row. Check that "
                "the columns mean what they did, or cluster the new table afresh."
            )
        return warnings

    def _placed(self, table: Table) -> pd.DataFrame:
        """A row's result depends on no other new row, once the rescaled columns are known."""
        found, rescaled = self._found, self.rescaled
        labels, (X, rows) = np.full(len(table.frame), -1), found.features.apply(table)
        membership, unfamiliar = np.full(len(labels), np.nan), np.zeros(len(labels), bool)
        if len(rows):
            labels[rows], points = found.result.predict(X), as_measured(X, found.metric)
            membership[rows] = found._mixture.membership(points, labels[rows], own=True)
            novelty = found._model(Novelty, found.features.X, metric=found.metric)
            unfamiliar[rows] = novelty.unfamiliar(points)
        # Preparing clips wild values, so they are looked for in the table's own cells.
        for name, (old, new) in _numbers(found, table).items():
            low, high = old.min(), old.max()
            wild = (new < low - (high - low)) | (new > high + (high - low))
            unfamiliar |= np.isfinite(new) if name in rescaled else wild & np.isfinite(new)
        unfamiliar &= labels >= 0
        membership[unfamiliar] = 1 / found.n_clusters
        names = named_labels(labels, found.names)
        columns = {"cluster name": names, "membership": membership, "unfamiliar": unfamiliar}
        if (weights := found.settings.get("weights")) and weights in table.numeric:
            columns["weight"] = as_floats(table.frame[weights])
        return pd.DataFrame({"cluster": labels, **columns}, index=table.frame.index)


def _numbers(found: Found, table: Table) -> dict[str, tuple[Floats, Floats]]:
    """For each clustered column of numbers, the finite fitted values and all the new ones."""
    fitted, new, numbers = found.table.frame, table.frame, {}
    for name in found.features.columns:
        if name in new and {fitted[name].dtype.kind, new[name].dtype.kind} <= set("iuf"):
            old = as_floats(fitted[name])
            if len(old := old[np.isfinite(old)]):
                numbers[name] = old, as_floats(new[name])
    return numbers


def _rescaled_columns(found: Found, table: Table) -> dict[str, str]:
    """The columns that seem to be in other units now, each with a sentence that says so."""
    sentences = {}
    for name, both in _numbers(found, table).items():
        old, new = (np.abs(values[np.isfinite(values) & (values != 0)]) for values in both)
        if not (len(old) and len(new)):
            continue
        tail = _TAIL if len(new) >= _FEWEST_FOR_A_MEDIAN else 0.0
        low, then, high = np.quantile(old, [tail, 0.5, 1 - tail]).tolist()
        now = float(np.median(new))
        if now > max(high, then * _OTHER_SCALE) or now < min(low, then / _OTHER_SCALE):
            sentences[name] = (
                f"{quoted(name)} is on another scale: its typical size is {figure(now)}, against "
                f"{figure(then)} in the fitted table. Check its units. Until they agree, every "
                "row with a value there is marked as unfamiliar."
            )
    return sentences


def tallies(placed: pd.DataFrame, n_clusters: int) -> np.ndarray:
    """The familiar rows in each cluster, then the unfamiliar ones, then those left out.

    The first line counts rows, and the second sums their weights, if they have any.
    """
    labels = placed["cluster"].fillna(-1).to_numpy(np.int64)
    kinds = np.select([labels < 0, placed["unfamiliar"]], [n_clusters + 1, n_clusters], labels)
    weights = None if "weight" not in placed else placed["weight"].fillna(0).clip(0)
    return np.array([np.bincount(kinds, each, n_clusters + 2) for each in (None, weights)])


def shares_of(found: Found, counts: np.ndarray) -> pd.DataFrame:
    """From `tallies`: each cluster's share of the fitted rows, and of the familiar new rows."""
    then, now = found.sizes, counts[1, :-2]
    return pd.DataFrame(
        {
            "cluster": np.arange(found.n_clusters),
            "cluster name": [name or None for name in found.names],
            "then": then / then.sum(),
            "now": now / now.sum() if now.any() else np.nan,
        }
    )
