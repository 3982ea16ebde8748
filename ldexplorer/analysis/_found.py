"""What ``cluster_table`` returns."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ldexplorer._base.jit import Ints
from ldexplorer._base.lazy import cached_property
from ldexplorer._base.wording import listed, quoted
from ldexplorer.analysis._settings import METHOD, NAMES, PREPARING, SPACE, among, over
from ldexplorer.analysis._steps import features_of
from ldexplorer.clustering.internal import Setting, fit
from ldexplorer.engine import Clustering, DepthEngine
from ldexplorer.tables import Features, Table, label_table

if TYPE_CHECKING:
    import pandas as pd


class TableClustering:
    """The clusters of a table, with everything that led to them."""

    table: Table
    features: Features
    engine: DepthEngine
    result: Clustering
    summits: Clustering

    def __init__(
        self,
        table: Table,
        asked: Mapping[str, Any],
        budgets: Mapping[str, float],
        features: Features | None = None,
        engine: DepthEngine | None = None,
    ) -> None:
        self.table, self._asked, self._budgets = table, asked, budgets
        self.features = features or features_of(table, asked)
        self.engine = engine or DepthEngine(self.features.X, **among(asked, SPACE), **budgets)
        self.result, self.summits, self._merging, self.reasons = fit(
            self.engine, Setting(**among(asked, METHOD))
        )

    @property
    def n_clusters(self) -> int:
        return self.result.n_clusters

    @cached_property
    def labels(self) -> Ints:
        """The cluster of every row of the table; -1 where a row was left out."""
        labels = np.full(len(self.table.frame), -1)
        labels[self.features.rows] = self.result.labels
        labels.flags.writeable = False
        return labels

    @property
    def frame(self) -> pd.DataFrame:
        """The table's own columns, followed by cluster, depth, density and mode."""
        result = self.result
        return label_table(
            self.table,
            self.features.rows,
            result.labels,
            depth=result.depth,
            density=result.density,
            mode_indices=result.mode_indices,
        )

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences on whatever was guessed, chosen, left out or approximated."""
        features = self.features
        chosen = f"Clustering on {listed(map(quoted, features.columns), 20)}"
        return (
            *self.table.notes,
            f"{chosen}; scaling: {features.scale}.",
            *features.notes,
            *self.reasons,
            *self.result.notes,
        )

    @property
    def settings(self) -> dict[str, Any]:
        """Every choice made, as keywords of ``cluster_table`` that give the same labels again."""
        settings = {**self.table.options, **self._chosen}
        if (sample := self.result.reference_rows) is not None:
            settings |= {"exact": False, "reference_size": len(sample)}
        return settings

    @property
    def _chosen(self) -> dict[str, Any]:
        chosen = {
            "columns": list(self.features.columns),
            "scale": self.features.scale,
            "q": self.result.q,
            "s": self.result.s,
            **{name: value or None for name, value in self._merging._asdict().items()},
        }
        return among(over(self._asked, chosen), NAMES)

    def with_settings(self, **changes: Any) -> TableClustering:
        """The same table with some settings changed, repeating only the steps that they affect.

        Every other choice stays as it is. "auto" chooses again, and None withdraws a setting.
        """
        if unknown := sorted(changes.keys() - set(NAMES)):
            raise ValueError(f"There is no setting {unknown[0]!r}. Choose from {', '.join(NAMES)}.")
        now = self._chosen
        asked = over(now, changes)
        same_features = among(asked, PREPARING) == among(now, PREPARING)
        same_engine = same_features and among(asked, SPACE) == among(now, SPACE)
        return TableClustering(
            self.table,
            asked,
            self._budgets,
            self.features if same_features else None,
            self.engine if same_engine else None,
        )
