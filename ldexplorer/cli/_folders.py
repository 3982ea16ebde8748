"""``--like`` on a folder of Parquet files, a batch of rows at a time, so that any size will do."""

import io
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq

from ldexplorer._common.files import write_atomically
from ldexplorer._common.progress import as_step
from ldexplorer._common.wording import distinct_names
from ldexplorer.analysis import TableClustering
from ldexplorer.analysis.internal import Placement
from ldexplorer.cli._summary import placed_lines
from ldexplorer.cli._terminal import print_bytes
from ldexplorer.tables.internal import csv_pieces, format_of

_CELLS_PER_BATCH, _FEWEST_PER_BATCH = 1_000_000, 1_000
_SAMPLED_ROWS = 5_000  # to judge the columns' units by
# Whole numbers stay whole in a batch that has a gap.
_NULLABLE = {pa.int64(): pd.Int64Dtype(), pa.int32(): pd.Int32Dtype()}


def place_folder(
    found: TableClustering, folder: str, output: str | None, labels_only: bool
) -> list[str]:
    """Write every row with its cluster, and give the sentences to print."""
    source = Path(folder).expanduser().resolve()
    if output and Path(output).expanduser().resolve().is_relative_to(source):
        raise ValueError("The output would be inside the input folder. Name another place.")
    if output and format_of(output) == "xlsx":
        raise ValueError("A folder is labelled into .parquet, .csv or .tsv. Choose one of those.")
    try:
        dataset = ds.dataset(source, format="parquet", partitioning="hive")
        rows = dataset.count_rows()
    except pa.ArrowException as error:
        raise ValueError(
            f"Cannot read {folder} as Parquet ({error}). Remove other files."
        ) from error
    if not rows:
        raise ValueError(f"There are no rows in {folder}. Give a folder of Parquet files.")
    step = -(-rows // _SAMPLED_ROWS)
    sample = [batch.take(np.arange(0, len(batch), step)) for batch in _batches(dataset)]
    placement = Placement(found, _as_frame(pa.concat_tables(sample)), is_sample=True)

    def labelled() -> Iterator[pa.Table]:
        for batch in _batches(dataset):
            with as_step(placement.counts[0].sum() / rows, "Labelling rows"):
                placed = placement.of_part(_as_frame(batch))
            placement.count(placed)
            kept = batch.select([]) if labels_only else batch.replace_schema_metadata()
            added = ["cluster"] if labels_only else placement.columns
            for name, own in zip(distinct_names(added, kept.column_names), added, strict=True):
                kept = kept.append_column(name, pa.array(placed[own]))
            yield kept

    if output is None:
        print_bytes(_as_csv(labelled(), ","))
    elif not Path(output).suffix:
        Path(output).expanduser().mkdir(parents=True, exist_ok=True)
        write_atomically(Path(output, "part-0.parquet"), _as_parquet(labelled()))
    elif (kind := format_of(output)) == "parquet":
        write_atomically(output, _as_parquet(labelled()))
    else:
        write_atomically(output, _as_csv(labelled(), "\t" if kind == "tsv" else ","))
    return [*placed_lines(placement)]


def _batches(dataset: ds.Dataset) -> Iterator[pa.Table]:
    """File by file, since a scan of the whole folder reads far ahead."""
    size = max(_FEWEST_PER_BATCH, _CELLS_PER_BATCH // len(dataset.schema))
    for file in dataset.get_fragments():
        for group in file.split_by_row_group():
            for batch in group.to_batches(dataset.schema, batch_size=size, batch_readahead=0):
                if len(batch):
                    yield pa.Table.from_batches([batch])


def _as_frame(table: pa.Table) -> pd.DataFrame:
    return table.to_pandas(ignore_metadata=True, types_mapper=_NULLABLE.get)


def _as_csv(tables: Iterator[pa.Table], delimiter: str) -> Iterator[bytes]:
    for number, table in enumerate(tables):
        pieces = csv_pieces(_as_frame(table), delimiter)
        if number:
            next(pieces)  # the header
        yield from pieces


def _as_parquet(tables: Iterator[pa.Table]) -> Iterator[bytes]:
    first, sink = next(tables), io.BytesIO()
    with pq.ParquetWriter(sink, first.schema) as writer:
        for table in chain([first], tables):
            writer.write_table(table)
            yield sink.getvalue()
            sink.seek(0)  # the writer counts its own position
            sink.truncate()
    yield sink.getvalue()
