"""``cluster_table``."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from ldexplorer._common.progress import Progress, watched
from ldexplorer._common.wording import counted, listed, quoted
from ldexplorer.analysis._left_out import derived_columns, idle_columns
from ldexplorer.analysis._names import saved_names
from ldexplorer.analysis._prepared import Prepared, demands_of
from ldexplorer.analysis._settings import (
    Keywords,
    among,
    is_automatic,
    leaves_columns_open,
    over,
    saved_settings,
    with_defaults,
)
from ldexplorer.analysis._table_clustering import TableClustering
from ldexplorer.clustering.internal import rand_index
from ldexplorer.tables import Table, read_table

_BUDGETS = ("memory_budget", "time_budget", "lookahead")
_MOST_LISTED = 20
_SAME_CLUSTERS = 0.98  # an adjusted Rand index


def cluster_table(
    source: Any,
    *,
    columns: Sequence[str] | None = None,
    classes: str | None = None,
    weights: str | None = None,
    known: str | None = None,
    scale: str | None = None,
    transforms: str | Mapping[str, str] | None = None,
    gaps: str | None = None,
    metric: str | None = None,
    neighbours: int | None = None,
    diffusion_time: float | None = None,
    diffusion_view: str | None = None,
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

    Numbers for both q (or τ) and s switch the automatic choice off. That gives the paper's
    algorithm on the rows that have no gap, except that columns of very different spreads are still
    standardised, and r is 0. Add ``scale="none", r=0.05`` for the paper's own settings.

    A saved exploration's settings are used for any that are left out. With none given, the result
    has the labels that were saved.

    Parameters
    ----------
    source : path, frame, array or Table
        Anything that `read_table` takes.
    columns : sequence of str, optional
        The columns to cluster. By default the measurements, and categories where those are few,
        but not columns that repeat others, or only hide the groups in them.
    classes : str, optional
        A column of known classes, which is kept out of the clustering.
    weights : str, optional
        A column of row weights. A whole weight stands for that many identical rows, and
        fractional ones count by their ratios. Sizes and profiles are weighted too.
    known : str, optional
        A column in which a few rows are labelled, and the others empty. The automatic choice
        favours the grouping that agrees with them, and the clusters are named by them.
    scale, transforms, gaps : optional
        As for `tables.prepare`. By default skewed columns get a log, and gaps are filled.
    metric : str, optional
        "auto" chooses between "euclidean" and "diffusion". The others are "cosine", "manhattan",
        "haversine" and "precomputed".
    neighbours, diffusion_time, diffusion_view : optional
        Those of the diffusion distance, as for `DepthEngine`.
    q, s, r, tau, depth, beta, prominence, n_clusters, min_cluster_size : optional
        As for `LocalDepthClustering`.
    outliers : float, optional
        Mark this share of the rows, the strangest, as noise: their label is -1.
    edits : str, optional
        Merges, splits and assigned rows, as the ``settings`` of an edited result give them.
    exact, reference_size, random_state, memory_budget, time_budget : optional
        As for `DepthEngine`.
    lookahead : float, optional
        As for `DepthEngine`, but 1 by default. Give 2 before trying many values of q or s.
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
        asked = over(saved_settings(table.settings), among(given, Keywords.ALL))
        asked = with_defaults(asked, bool(table.features))
        asked |= demands_of(asked["metric"], table, asked)
        found = _clustered(table, asked, {"lookahead": 1.0, **among(given, _BUDGETS)})
        if not table.settings or "known" in given:  # a saved analysis keeps its names
            found = found._with_names(found._known_names(found._names.by_row))
        is_as_saved = table.settings and not among(given, Keywords.ALL)
        return found._with_saved_labels(table.saved_labels) if is_as_saved else found


def _clustered(table: Table, asked: dict[str, Any], budgets: Mapping[str, Any]) -> TableClustering:
    """Unless the columns were named, those that repeat others or hide the groups are left out."""
    names = saved_names(table.settings)
    if not is_automatic(asked) or asked["metric"] == "precomputed":
        return TableClustering(Prepared(table, asked, budgets), asked, names)
    is_open, columns = leaves_columns_open(asked), asked.get("columns", table.features)
    others = (asked.get("classes"), asked.get("weights"), asked.get("known"))
    derived = derived_columns(table, [name for name in columns if name not in others])
    if is_open and derived.are_coordinates and asked.get("transforms") == "auto":
        asked = {"scale": "none", **asked, "transforms": "none"}
    left_out = dict.fromkeys(derived.repeated if is_open else (), "made of other columns")
    prepared = Prepared(table, asked, budgets, left_out)
    if left_out:
        asked = {**asked, "columns": prepared.features.columns}
    found = TableClustering(prepared, asked, names)
    found = _without_idle_columns(found) if is_open else found
    found.reasons += derived.sentences(left_out=is_open)
    return found


def _without_idle_columns(found: TableClustering) -> TableClustering:
    """One more view: the table without its idle columns. It must show other, clear groups."""
    if not (idle := idle_columns(found.features)):
        return found
    asked = {**found._asked, "columns": [k for k in found.features.columns if k not in idle]}
    left_out = {**found._prepared.left_out, **dict.fromkeys(idle, "only blurred the groups")}
    prepared = Prepared(found.table, asked, found._prepared.budgets, left_out)
    fewer = TableClustering(prepared, asked, found._names.by_row)
    if fewer.verdict != "clear" or fewer._agreeing() < found._agreeing():
        return found
    hid_nothing = rand_index(found.labels + 1, fewer.labels + 1) > _SAME_CLUSTERS
    if found.verdict == "clear" and (hid_nothing or found.n_clusters > fewer.n_clusters):
        return found
    fewer.reasons += (
        f"Left out {counted(len(idle), 'column')} that only blurred the groups, having one peak "
        f"and no relation to any other: {listed(map(quoted, idle), _MOST_LISTED)}.",
    )
    return fewer
