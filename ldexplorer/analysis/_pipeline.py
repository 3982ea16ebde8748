"""``cluster_table``."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from ldexplorer._base.progress import Progress, watched
from ldexplorer.analysis._editing import as_saved
from ldexplorer.analysis._found import TableClustering, without_idle_columns
from ldexplorer.analysis._names import saved_names
from ldexplorer.analysis._prepared import Prepared, demands_of
from ldexplorer.analysis._settings import (
    NAMES,
    among,
    leaves_columns_open,
    over,
    saved_settings,
    with_defaults,
)
from ldexplorer.tables import read_table

_BUDGETS = ("memory_budget", "time_budget", "lookahead")


def cluster_table(
    source: Any,
    *,
    columns: Sequence[str] | None = None,
    classes: str | None = None,
    weights: str | None = None,
    scale: str | None = None,
    transforms: str | Mapping[str, str] | None = None,
    gaps: str | None = None,
    metric: str | None = None,
    neighbours: int | None = None,
    diffusion_time: float | None = None,
    q: float | Literal["auto"] | None = None,
    s: int | Literal["auto"] | None = None,
    r: float | None = None,
    tau: float | None = None,
    depth: str | None = None,
    beta: float | None = None,
    prominence: float | None = None,
    n_clusters: int | None = None,
    min_cluster_size: int | None = None,
    outliers: float | None = None,
    edits: str | None = None,
    exact: bool | Literal["auto"] | None = None,
    reference_size: int | None = None,
    random_state: int | None = None,
    memory_budget: float | None = None,
    time_budget: float | None = None,
    lookahead: float | None = None,
    progress: Progress | None = None,
    **reading: Any,
) -> TableClustering:
    """Read a table, prepare its columns and cluster its rows, choosing whatever is left out.

    With numbers for both q (or τ) and s, nothing is chosen but the scale: that is the paper's
    algorithm, on the columns as they are and the rows that have no gap. A saved exploration's
    settings stand in for those left out, and with none given, it has the labels that were saved.

    Parameters
    ----------
    source : path, frame, array or Table
        Anything that `read_table` takes.
    columns : sequence of str, optional
        The columns to cluster. By default the measurements, and categories where those are few,
        but not columns that only hide the groups in others.
    classes : str, optional
        A column of known classes, which is kept out of the clustering.
    weights : str, optional
        A column of row weights. A whole weight stands for that many identical rows, and
        fractional ones count by their ratios. Sizes and profiles are weighted too.
    scale, transforms, gaps : optional
        As for `tables.prepare`. By default skewed columns get a log, and gaps are filled.
    metric : str, optional
        "auto" chooses between "euclidean" and "diffusion". The others are "cosine", "manhattan",
        "haversine" and "precomputed".
    neighbours, diffusion_time : optional
        Those of the diffusion distance.
    q, s, r, tau, depth, beta, prominence, n_clusters, min_cluster_size : optional
        As for `LocalDepthClustering`.
    outliers : float, optional
        Mark this share of the rows, the strangest, as noise: their label is -1.
    edits : str, optional
        Merges, splits and assigned rows, as the ``settings`` of an edited result give them.
    exact, reference_size, random_state, memory_budget, time_budget, lookahead : optional
        As for `DepthEngine`.
    progress : callable, optional
        Called as ``progress(fraction, stage)`` during long work. Raising from it cancels.
    **reading
        Options of `read_table`, such as ``sheet`` or ``delimiter``.

    Returns
    -------
    TableClustering

    Raises
    ------
    ValueError
        For a file or setting that cannot be used. The message gives the cause and the remedy.

    Examples
    --------
    >>> found = cluster_table("data/penguins.csv")
    >>> found.n_clusters
    3
    >>> again = cluster_table("data/penguins.csv", **found.settings)
    >>> bool((again.labels == found.labels).all())
    True
    """
    given = {name: value for name, value in locals().items() if value is not None}
    with watched(progress):
        table = read_table(source, **reading)
        asked = over(saved_settings(table.settings), among(given, NAMES))
        asked = with_defaults(asked, bool(table.features))
        asked |= demands_of(asked["metric"], table, asked)
        prepared = Prepared(table, asked, among(given, _BUDGETS))
        found = TableClustering(prepared, asked, saved_names(table.settings))
        found = without_idle_columns(found) if leaves_columns_open(asked) else found
        is_as_saved = table.settings and not among(given, NAMES)
        return as_saved(found, table.saved_labels) if is_as_saved else found
