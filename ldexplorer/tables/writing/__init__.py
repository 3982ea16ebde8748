"""A table with its labels, and saving it."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ldexplorer._common.files import write_atomically
from ldexplorer._common.wording import distinct_names, quoted
from ldexplorer.tables._shared.table import Table

if TYPE_CHECKING:
    import pandas as pd

FORMATS = ("csv", "tsv", "xlsx", "parquet")
# Names that promise a format which is not written.
_MISLEADING = ("xls", "ods", "json", "gz", "bz2", "xz", "zip", "npy", "arff", "feather", "ldx")


def label_table(
    table: Table,
    rows: ArrayLike,
    labels: ArrayLike,
    *,
    depth: ArrayLike | None = None,
    density: ArrayLike | None = None,
    mode_indices: ArrayLike | None = None,
    extra: Mapping[str, ArrayLike] | None = None,
    subset: ArrayLike | None = None,
) -> pd.DataFrame:
    """Every row and column of a table, followed by cluster, depth, density, mode and `extra`.

    Parameters
    ----------
    table
        The table that was clustered.
    rows
        The positions of the clustered rows (`Features.rows`). Other rows get no results.
    labels, depth, density
        One value for each of `rows`.
    mode_indices
        The estimator's. The mode column gives the row of the cluster's mode in the whole table,
        counted from 0.
    extra
        More columns, each with one value for each of `rows`.
    subset
        The positions in the table to keep, or a mask.

    Returns
    -------
    pandas.DataFrame
        The table's columns are as the source had them. A new column whose name is taken
        becomes, say, "cluster (2)".

    Examples
    --------
    >>> from ldexplorer import read_table
    >>> table = read_table(b"zip,size\\n00501,1.5\\n02134,\\n00601,9\\n")
    >>> label_table(table, rows=[0, 2], labels=[0, 1])
         zip  size  cluster
    0  00501   1.5        0
    1  02134   NaN     <NA>
    2  00601   9.0        1
    """
    import pandas as pd

    rows, labels = np.asarray(rows, np.intp), np.asarray(labels)
    length = len(table.frame)
    given = {"cluster": labels, "depth": depth, "density": density}.items()
    results = [_per_row(name, values, rows, length) for name, values in given if values is not None]
    if mode_indices is not None:
        modes = rows[np.asarray(mode_indices, np.intp)][labels]
        results.append(_per_row("mode", modes[labels >= 0], rows[labels >= 0], length))
    results += [_per_row(name, values, rows, length) for name, values in (extra or {}).items()]
    columns = dict(table.frame.items())
    for name, typed in table.as_typed.items():
        cells = columns[name].to_numpy(object, copy=True)
        cells[typed.index] = typed.to_numpy(object)
        columns[name] = pd.Series(cells, dtype=object)
    columns.update(table.originals)
    names = distinct_names((result.name for result in results), columns)
    columns.update(zip(names, results, strict=True))
    frame = pd.DataFrame(columns)
    return frame if subset is None else frame.iloc[_positions(subset, len(frame))]


def _per_row(name: str, values: ArrayLike, rows: np.ndarray, length: int) -> pd.Series:
    import pandas as pd

    array = np.asarray(values)
    if array.shape != rows.shape:
        raise ValueError(
            f"{quoted(name)} has shape {array.shape}. Give one value for each of the "
            f"{len(rows):,} clustered rows."
        )
    nullable = {"i": "Int64", "u": "Int64", "b": "boolean"}.get(array.dtype.kind)
    return pd.Series(array, index=rows, dtype=nullable, name=name).reindex(pd.RangeIndex(length))


def _positions(subset: ArrayLike, length: int) -> np.ndarray:
    chosen = np.asarray(subset)
    if chosen.dtype == bool and chosen.shape == (length,):
        return np.flatnonzero(chosen)
    are_positions = chosen.dtype.kind in "iu" and ((chosen >= 0) & (chosen < length)).all()
    if chosen.size and not are_positions:
        raise ValueError(f"subset must hold positions in the table, from 0 to {length - 1:,}.")
    return np.unique(chosen.astype(np.intp))


def table_bytes(frame: pd.DataFrame, format: str) -> bytes:
    """The content of a file in one of `FORMATS`."""
    if format == "xlsx":
        from ldexplorer.tables.writing._xlsx import xlsx_bytes

        return xlsx_bytes(frame)
    if format == "parquet":
        from ldexplorer.tables._shared.parquet import parquet_bytes

        return parquet_bytes(frame)
    if format not in FORMATS:
        raise ValueError(f"The format must be one of {', '.join(FORMATS)}, not {quoted(format)}.")
    data = b"".join(csv_pieces(frame, "\t" if format == "tsv" else ","))
    # Without the mark, Excel takes UTF-8 for the local code page.
    return data if data.isascii() else "\ufeff".encode() + data


def csv_pieces(frame: pd.DataFrame, delimiter: str = ",") -> Iterator[bytes]:
    """UTF-8 CSV, a batch of rows at a time."""
    from ldexplorer.tables.writing import _csv

    return _csv.csv_pieces(frame, delimiter)


def format_of(path: str | os.PathLike[str]) -> str:
    extension = Path(path).suffix.lower().removeprefix(".")
    if extension in _MISLEADING:
        raise ValueError(f"Cannot write a .{extension} file. Use .{', .'.join(FORMATS)}.")
    return extension if extension in FORMATS else "parquet" if extension == "pq" else "csv"


def write_table(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Save a frame atomically as CSV, or as TSV, xlsx or Parquet if the name ends so.

    Text never becomes a formula: in CSV and TSV, ``=1+1`` is written as ``'=1+1``.

    Parameters
    ----------
    frame
        Such as the result of `label_table`. Its index is not saved.
    path
        Where to save it.

    Raises
    ------
    ValueError
        If the file cannot be written, or its format cannot hold the frame.
    """
    write_atomically(path, table_bytes(frame, format_of(path)))
