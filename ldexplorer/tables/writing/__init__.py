"""A table with its results to a file."""

from ldexplorer.tables.writing._export import (
    FORMATS,
    csv_pieces,
    format_of,
    label_table,
    table_bytes,
    write_table,
)

__all__ = ["FORMATS", "csv_pieces", "format_of", "label_table", "table_bytes", "write_table"]
