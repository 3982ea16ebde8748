"""Frames to CSV, xlsx and Parquet."""

import datetime
import io
import math
from collections.abc import Iterator
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ldexplorer._base.wording import quoted
from ldexplorer.tables._shared.arrow import as_text
from ldexplorer.tables._shared.columns import spelled

_FORMULA = r"^\s*[=+@-]"
# A signed amount or a lone dash calls no function and names no cell.
_HARMLESS = r"^([+-]+|[+-][$€£]?[0-9.,]+([eE][+-]?[0-9]+)?( ?%)?|[+-]inf)$"
_CSV_BATCH_CELLS = 1_000_000
_XLSX_ROWS, _XLSX_COLUMNS, _XLSX_CHARACTERS = 1_048_575, 16_384, 32_767


def _joined(parts: list[Any], separator: str) -> pa.Array:
    texts = [
        pa.scalar(p, pa.large_string()) if isinstance(p, str) else p for p in [*parts, separator]
    ]
    return pc.binary_join_element_wise(*texts)


def _csv_cells(column: pd.Series) -> pa.Array:
    cells = as_text(column).fill_null("")
    if column.dtype.kind in "iuf":
        return cells
    formula = pc.and_not(
        pc.match_substring_regex(cells, _FORMULA), pc.match_substring_regex(cells, _HARMLESS)
    )
    cells = pc.if_else(formula, _joined(["'", cells], ""), cells)
    # Every common delimiter is quoted, because a spreadsheet splits on its own locale's.
    special = pc.match_substring_regex(cells, '[",;\t\r\n]')
    return pc.if_else(
        special, _joined(['"', pc.replace_substring(cells, '"', '""'), '"'], ""), cells
    )


def csv_pieces(frame: pd.DataFrame, delimiter: str = ",") -> Iterator[bytes]:
    """UTF-8 CSV in batches. Arrow's own writer quotes all text, and pandas' is slow."""
    names = _csv_cells(pd.Series(list(map(str, frame.columns)), dtype=object))
    yield (delimiter.join(names.to_pylist()) + "\n").encode()
    step = _CSV_BATCH_CELLS // frame.shape[1] + 1
    for start in range(0, len(frame), step):
        batch = frame.iloc[start : start + step]
        lines = _joined([_csv_cells(column) for _, column in batch.items()], delimiter)
        # An empty line would be skipped by most readers, and the rows would shift.
        yield "".join((line or '""') + "\n" for line in lines.to_pylist()).encode()


def xlsx_bytes(frame: pd.DataFrame) -> bytes:
    import xlsxwriter

    if len(frame) > _XLSX_ROWS or frame.shape[1] > _XLSX_COLUMNS:
        raise ValueError(
            f"A worksheet holds at most {_XLSX_ROWS:,} rows and {_XLSX_COLUMNS:,} columns. "
            "Save the table as CSV or Parquet."
        )
    sink = io.BytesIO()
    options = {"in_memory": True, "default_date_format": "yyyy-mm-dd hh:mm:ss"}
    with xlsxwriter.Workbook(sink, options) as book:
        sheet = book.add_worksheet("clusters")
        sheet.freeze_panes(1, 0)
        for j, (name, column) in enumerate(frame.items()):
            _write_cell(sheet, 0, j, str(name))
            cells = zip(column.tolist(), column.notna().tolist(), strict=True)
            for i, (cell, present) in enumerate(cells, 1):
                if present:
                    _write_cell(sheet, i, j, cell)
    return sink.getvalue()


def _write_cell(sheet: Any, row: int, column: int, cell: object) -> None:
    if isinstance(cell, bool):
        sheet.write_boolean(row, column, cell)
    elif (isinstance(cell, float) and math.isfinite(cell)) or (
        isinstance(cell, int) and abs(cell) < 10**15  # Spreadsheets keep 15 digits.
    ):
        sheet.write_number(row, column, cell)
    elif isinstance(cell, datetime.datetime) and cell.tzinfo is None and cell.year > 1900:
        sheet.write_datetime(row, column, cell)
    elif len(text := spelled(cell)) > _XLSX_CHARACTERS:
        raise ValueError(
            f"The text {quoted(text)} is too long for a worksheet's cell. "
            "Save the table as CSV or Parquet."
        )
    elif text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own markup and write it unescaped.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text)
