"""``cluster_table``."""

from collections.abc import Sequence
from typing import Any, Literal

from ldexplorer._base.progress import Progress, watched
from ldexplorer.analysis._found import TableClustering
from ldexplorer.analysis._settings import NAMES, over, saved_settings
from ldexplorer.tables import read_table


def cluster_table(
    source: Any,
    *,
    columns: Sequence[str] | None = None,
    classes: str | None = None,
    scale: str | None = None,
    q: float | Literal["auto"] | None = None,
    s: int | Literal["auto"] | None = None,
    r: float | None = None,
    tau: float | None = None,
    depth: str | None = None,
    beta: float | None = None,
    prominence: float | None = None,
    n_clusters: int | None = None,
    min_cluster_size: int | None = None,
    exact: bool | Literal["auto"] | None = None,
    reference_size: int | None = None,
    random_state: int | None = None,
    memory_budget: float | None = None,
    time_budget: float | None = None,
    lookahead: float | None = None,
    progress: Progress | None = None,
    **reading: Any,
) -> TableClustering:
    """Read a table, prepare its columns, and cluster its rows. What is left out is chosen."""
    given = {name: value for name, value in locals().items() if value is not None}
    budgets = {k: given[k] for k in ("memory_budget", "time_budget", "lookahead") if k in given}
    table = read_table(source, **reading)
    asked = over(saved_settings(table.settings), {k: given[k] for k in NAMES if k in given})
    with watched(progress):
        return TableClustering(table, asked, budgets)
