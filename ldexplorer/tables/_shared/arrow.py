"""Columns between pandas and Arrow."""

import pandas as pd
import pyarrow as pa

from ldexplorer.tables._shared.columns import spelled


def as_text(column: pd.Series) -> pa.Array:
    """Any column as Arrow text, null where it is missing."""
    if column.dtype.kind in "mM":
        column = column.astype(str).where(column.notna())
    elif column.dtype.kind not in "iuf" and not isinstance(column.dtype, pd.StringDtype):
        column = column.astype(object).map(spelled, na_action="ignore")
    cells = pa.array(column, from_pandas=True).cast(pa.large_string())
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
