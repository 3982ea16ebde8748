"""How strange each row is, and in which columns."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.picking import even_sample, is_near
from ldexplorer._common.progress import batches
from ldexplorer._common.rows import frozen, scattered
from ldexplorer._common.wording import figure, shortened
from ldexplorer.analysis._describing.cells import row_name
from ldexplorer.analysis._membership import as_measured
from ldexplorer.spaces import Graph, directions
from ldexplorer.tables import Features, Table
from ldexplorer.tables.internal import meant, spelled

NEIGHBOURS = 20
_MOST_REFERENCE, _FEWEST_REFERENCE, _MOST_PAIRS = 10_000, 2_000, 200_000_000
_CELLS_PER_BATCH = 4_000_000
_LEAST_BLAME, _WILD_SHARE = 0.15, 0.7
_NOVELTY_ROWS, _NOVELTY_NEIGHBOURS = 5_000, 10
_FAMILIAR_SHARE = 0.995  # of the fitted rows, whose scores set the limit for new ones
_HIGHEST_LIMIT = 4.0  # for a fitted table with many strays of its own


class Oddity(NamedTuple):
    """A cell that makes its row strange."""

    column: str
    value: float | str | None
    """The table's own cell; None for an embedding."""
    expected: float | str | None
    """What is usual in the rows most like this one."""
    share: float
    """The column's share of the squared distance to those rows."""

    def __str__(self) -> str:
        name, value, expected = shortened(self.column), self.value, self.expected
        if isinstance(self.value, float) and isinstance(self.expected, float):
            value, expected = figure(self.value, self.expected), figure(self.expected, self.value)
        if value is None or value == expected:
            return f"unusual {name}"
        return f"{name} is {shortened(value)} (similar rows: {shortened(expected)})"


class Outliers:
    """Scores each row by how far it lies from its neighbours, against how far they lie from theirs.

    So a row in a sparse cluster is no stranger than one in a dense cluster, and q and s play no
    part. It is a simplified local outlier factor (Breunig, Kriegel, Ng and Sander, 2000).

    Parameters
    ----------
    table : Table
    features : Features
        The rows to score. Wild values count as they were before any clipping.
    seed : int
        Chooses the reference sample of a large table.
    by_angle : bool
        Whether only a row's direction counts, as under the cosine distance.

    Attributes
    ----------
    scores : ndarray
        One for each row of the table: about 1 for an ordinary row, and larger for a stranger one.
        NaN where the row was left out.
    notes : tuple of str
        A sentence on any sampling.

    Examples
    --------
    >>> from ldexplorer.tables import prepare, read_table
    >>> table = read_table({"kg": [60.5, 61, 62, 63, 64, 65, 66, 67, 68, 690]})
    >>> Outliers(table, prepare(table)).strangest(1)["reason"].item()
    'kg is 690 (similar rows: 67.5)'
    """

    def __init__(
        self, table: Table, features: Features, seed: int = 0, *, by_angle: bool = False
    ) -> None:
        self.table, self.features = table, features
        X = directions(features.untamed()) if by_angle else features.untamed()
        size = int(np.clip(_MOST_PAIRS // len(X), _FEWEST_REFERENCE, _MOST_REFERENCE))
        sample = even_sample(features.X, size, seed)
        sample = sample[is_near(X[sample])]
        self._X, self._graph = X, Graph(X[sample], denoise=False)
        self._site_rows = sample[np.unique(self._graph.site_of, return_index=True)[1]]
        self._neighbours = self._graph.usable(NEIGHBOURS)
        scores = self._scores() if self._neighbours else np.ones(len(X))
        self.scores = frozen(scattered(scores, features.rows, len(table.frame), np.nan))
        sampled = f"Outlier scores compare each row with a sample of {len(sample):,} rows."
        self.notes = (sampled,) if size < len(X) else ()

    def _scores(self) -> Floats:
        graph, k = self._graph, self._neighbours
        spacing, copies = graph.nearest(k).distances.mean(1), np.bincount(graph.site_of)
        scores = np.empty(len(self._X))
        size = max(1, _CELLS_PER_BATCH // len(graph))
        for start, stop in batches(0, len(scores), size, "Scoring outliers"):
            known = ~self.features.filled[start:stop]
            sites, distances = self._nearest(graph.placed(self._X[start:stop]), known)
            on_site = distances[:, :1] == 0
            # A row's copies are neighbours too, at no distance.
            repeats = np.where(on_site[:, 0], copies[sites[:, 0]] - 1, 0)
            sites, distances = (np.where(on_site, a[:, 1:], a[:, :-1]) for a in (sites, distances))
            # A gap is taken to be as ordinary as the neighbours are.
            distances = np.hypot(distances, spacing[sites] * np.sqrt(1 - known.mean(1))[:, None])
            scores[start:stop] = distances.mean(1) * k / (k + repeats) / spacing[sites].mean(1)
        return scores

    def _nearest(self, points: Floats, known: np.ndarray) -> tuple[Ints, Floats]:
        """The nearest sites and the distances to them, on the cells that each row has."""
        graph, count, whole = self._graph, self._neighbours + 1, known.all(1)
        sites, distances = np.empty((len(points), count), np.int64), np.empty((len(points), count))
        sites[whole], distances[whole] = graph.nearest_to(points[whole], count)
        if not whole.all():
            own, has = points[~whole], known[~whole]
            apart = has @ np.square(graph.points).T - 2 * (own * has) @ graph.points.T
            near = np.argpartition(apart, count - 1, axis=1)[:, :count]
            exact = np.linalg.norm((graph.points[near] - own[:, None]) * has[:, None], axis=2)
            order = exact.argsort(1)
            sites[~whole] = np.take_along_axis(near, order, 1)
            distances[~whole] = np.take_along_axis(exact, order, 1)
        return sites, distances

    def oddities(self, row: int, most: int = 3) -> list[Oddity]:
        """The cells that set a row apart, the oddest first; never a gap.

        Parameters
        ----------
        row : int
            A position in the table.
        most : int
            The most cells to give.

        Returns
        -------
        list of Oddity
            Each has ``column``, ``value``, the ``expected`` value, and its ``share`` of the squared
            distance to similar rows.
        """
        features = self.features
        place = int(np.searchsorted(features.rows, row))
        if not 0 <= row < len(self.scores) or np.isnan(self.scores[row]) or not self._neighbours:
            return []
        own, known = self._X[place], ~features.filled[place]
        similar = self._similar(own, known)
        offsets = np.where(
            known, np.clip(own - np.median(self._X[similar], axis=0), -1e300, 1e300), 0.0
        )
        squares = np.square(offsets / (np.abs(offsets).max() or 1.0))
        places = {name: j for j, name in enumerate(features.columns)}
        shares = np.bincount([places[name] for name in features.sources], squares)
        shares = shares / (shares.sum() or 1.0)
        worst = np.argsort(-shares, kind="stable")[:most]
        worst = worst[(shares[worst] > 0) & (shares[worst] >= _LEAST_BLAME * shares.max())]
        usual = features.to_frame(np.median(features.X[similar], axis=0))
        return [self._oddity(features.columns[j], row, usual, float(shares[j])) for j in worst]

    def _similar(self, own: Floats, known: np.ndarray) -> Ints:
        """The reference rows most like this one, but for any one wild value.

        A wild value would otherwise choose the rows that it is then compared with.
        """
        apart = np.abs(self._X[self._site_rows][:, known] - own[known])
        others = np.flatnonzero(apart.any(1))
        others = others if len(others) else np.arange(len(apart))
        apart = apart[others]
        if apart.shape[1] > 1:
            first = np.argsort(apart.sum(1), kind="stable")[: self._neighbours]
            usual = np.median(apart[first], axis=0)
            apart[:, usual > usual.sum() * _WILD_SHARE] = 0
        nearest = np.argsort(apart.sum(1), kind="stable")[: self._neighbours]
        return self._site_rows[others[nearest]]

    def _oddity(self, name: str, row: int, usual: pd.DataFrame, share: float) -> Oddity:
        cell, expected = self.table.frame[name].iloc[row], usual[name].iloc[0]
        kind = self.features.prepared[name].transform
        if kind == "embedding":
            return Oddity(name, None, None, share)
        if kind == "tick":
            return Oddity(name, str(meant(self.table, name).iloc[row]), expected, share)
        if kind == "date":
            return Oddity(name, spelled(cell), str(expected.date()), share)
        if isinstance(expected, str):
            return Oddity(name, spelled(cell).strip(), expected, share)
        return Oddity(name, float(cell), float(expected), share)

    def strangest(self, count: int = 10) -> pd.DataFrame:
        """The `count` strangest rows, the strangest first.

        Parameters
        ----------
        count : int
            How many rows to give.

        Returns
        -------
        DataFrame
            ``row`` (the position in the table), ``name``, ``score``, ``columns`` (those to blame)
            and ``reason`` (the same in plain text, with the values).
        """
        rows = self.features.rows
        rows = rows[np.argsort(-self.scores[rows], kind="stable")[:count]]
        odd = [self.oddities(row) for row in rows.tolist()]
        return pd.DataFrame(
            {
                "row": rows,
                "name": [row_name(self.table, row) for row in rows.tolist()],
                "score": self.scores[rows],
                "columns": [[oddity.column for oddity in cells] for cells in odd],
                "reason": [", ".join(map(str, cells)) for cells in odd],
            }
        )


class Novelty:
    """Tells points that lie far from all fitted rows, by the ratio that scores outliers."""

    def __init__(self, X: Floats, seed: int, metric: str) -> None:
        X = as_measured(X, metric)
        rows = X[even_sample(X, _NOVELTY_ROWS, seed)]
        self._graph = graph = Graph(rows[is_near(rows)], denoise=False)
        self._count = count = graph.usable(_NOVELTY_NEIGHBOURS)
        if count:
            sites, distances = graph.nearest(count)
            self._spacing = distances.mean(axis=1)
            scores = self._spacing / self._spacing[sites].mean(axis=1)
            self._limit = min(np.quantile(scores, _FAMILIAR_SHARE), _HIGHEST_LIMIT)

    def unfamiliar(self, points: Floats) -> np.ndarray:
        """A copy of a fitted row is never unfamiliar."""
        sites, distances = self._graph.nearest_to(self._graph.placed(points), self._count or 1)
        unseen = distances[:, 0] > 1e-12
        if not self._count:
            return unseen
        return unseen & (distances.mean(axis=1) > self._limit * self._spacing[sites].mean(axis=1))
