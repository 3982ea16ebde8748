"""The sentences in which the command tells what it found."""

from collections.abc import Iterator

import numpy as np

from ldexplorer._common.wording import amount, counted, listed, quoted
from ldexplorer.analysis import TableClustering
from ldexplorer.analysis.internal import Details, Placement, cell_texts
from ldexplorer.cli._flags import as_flags
from ldexplorer.tables import Table
from ldexplorer.tables.internal import is_vector

_MOST_LISTED = 20


def cluster_lines(found: TableClustering, *, describe: bool) -> Iterator[str]:
    result, rows = found.result, found.features.rows
    q = "" if result.q is None else f"q = {result.q}, "
    distance = "" if found.metric == "euclidean" else f"{found.metric} distance, "
    yield (
        f"{counted(found.n_clusters, 'cluster')} in {counted(len(rows), 'row')} "
        f"({distance}{q}s = {result.s}, tau = {result.tau:.6g}). Verdict: {found.verdict}."
    )
    for label, row in enumerate(rows[result.mode_indices[:_MOST_LISTED]]):
        name = f" ({found.names[label]})" if found.names[label] else ""
        size = amount(found.sizes[label])
        yield f"  cluster {label}{name}: {size}, mode at row {row}: {_cells(found, row)}"
        if describe and found.n_clusters > 1 and label < len(found.profile.sizes):
            yield f"    {found.profile.description(label)}"
    if found.n_clusters > _MOST_LISTED:
        yield f"  and {found.n_clusters - _MOST_LISTED:,} more"


def choice_lines(found: TableClustering) -> Iterator[str]:
    """The flags that repeat what was chosen, and the other groupings with theirs."""
    yield f"To repeat this: {as_flags(found.settings, found.table)}"
    if found.alternatives:
        yield "Other groupings, best first:"
    for other in found.alternatives:
        yield f"  {other.reason}"
        yield f"    {as_flags(Details(found).settings_as_asked(other.changes), found.table)}"


def placed_lines(placed: Placement) -> Iterator[str]:
    """What became of new rows, with each cluster's share then and now."""
    yield from placed.notes
    for label, name, then, now in placed.shares.dropna(subset="now").head(_MOST_LISTED).to_numpy():
        called = f" ({name})" if isinstance(name, str) else ""
        yield f"  cluster {label}{called}: {then:.1%} then, {now:.1%} now"
    yield from (f"Warning: {sentence}" for sentence in placed.warnings)


def _cells(found: TableClustering, row: int) -> str:
    frame, cells = found.table.frame, list[str]()
    for name in found.features.columns:
        if len(cells) >= _MOST_LISTED or is_vector(frame[name]):
            cells.append(name)
        else:
            cells.append(f"{name} = {cell_texts(found.table, name, [row], 80, gap='missing')[0]}")
    return listed(cells, _MOST_LISTED)


def score_line(table: Table, classes: str, labels: np.ndarray) -> str:
    from ldexplorer._theory.comparison import scores  # brings in SciPy's optimisers

    known = table.frame[classes][labels >= 0]
    if not known.count():
        return f"No clustered row has a class in {quoted(classes)}, so there is no score."
    if known.nunique() > max(2, known.count() / 2):
        return f"Most values of {quoted(classes)} differ, unlike classes, so there is no score."
    rand, hausdorff, probability = scores(known, labels[labels >= 0])
    return (
        f"Against {quoted(classes)} ({counted(known.count(), 'row')}): adjusted Rand index "
        f"{rand:.3f}, Hausdorff distance {hausdorff:.3f}, "
        f"distance in probability {probability:.3f}."
    )
