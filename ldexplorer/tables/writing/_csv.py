"""CSV and TSV. Arrow's own writer quotes all text, and pandas' is slow."""

from collections.abc import Iterator

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ldexplorer.tables._shared.arrow import TEXT, as_text, concatenated, joined
from ldexplorer.tables._shared.columns import row_batches

_FORMULA = r"^\s*[=+@-]"
# A signed amount or a lone dash calls no function and names no cell.
_HARMLESS = r"^([+-]+|[+-][$€£]?[0-9.,]+([eE][+-]?[0-9]+)?( ?%)?|[+-]inf)$"


def csv_pieces(frame: pd.DataFrame, delimiter: str) -> Iterator[bytes]:
    names = _guarded(pa.array(list(map(str, frame.columns)), TEXT))
    yield (delimiter.join(names.to_pylist()) + "\n").encode()
    columns = [column for _, column in frame.items()]
    for rows in row_batches(*frame.shape):
        lines = joined(*(_cells(column.iloc[rows]) for column in columns), separator=delimiter)
        if len(columns) == 1:  # Most readers skip an empty line, and the rows would shift.
            lines = pc.if_else(pc.equal(lines, ""), pa.scalar('""', TEXT), lines)
        yield concatenated(joined(lines, "\n")).to_pybytes()


def _cells(column: pd.Series) -> pa.Array:
    cells = as_text(column).fill_null("")
    return cells if column.dtype.kind in "iuf" else _guarded(cells)


def _guarded(cells: pa.Array) -> pa.Array:
    """Text that no spreadsheet splits or takes for a formula."""
    formula = pc.and_not(
        pc.match_substring_regex(cells, _FORMULA), pc.match_substring_regex(cells, _HARMLESS)
    )
    cells = pc.if_else(formula, joined("'", cells), cells)
    # Every common delimiter is quoted, because a spreadsheet splits on its own locale's.
    special = pc.match_substring_regex(cells, '[",;\t\r\n]')
    return pc.if_else(special, joined('"', pc.replace_substring(cells, '"', '""'), '"'), cells)
