"""A workbook of one sheet.

XlsxWriter makes all but the cells, whose XML is put together a column at a time in Arrow. Libraries
call Python for each cell, which is slower than clustering, and round numbers to 16 digits.
"""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

from ldexplorer._common.wording import distinct_names, quoted
from ldexplorer.tables._shared.arrow import (
    TEXT,
    arrow_text,
    concatenated,
    is_text,
    joined,
    to_arrow,
    unwrapped,
    widened,
)
from ldexplorer.tables._shared.columns import row_batches

_ROWS, _COLUMNS, _CHARACTERS = 1_048_575, 16_384, 32_767
_DIGITS = 15  # Spreadsheets round whole numbers and decimals to this many.
_DAY_ZERO = np.datetime64("1899-12-30")
_UNSAFE = "[\x00-\x08\x0b-\x1f\ufffe\uffff]|_x[0-9A-Fa-f]{4}_"
_MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'


class _Column(NamedTuple):
    """Each cell is in `values`, in `texts`, or null in both."""

    name: str
    values: pa.Array
    attribute: str  # Says what kind of value they are.
    texts: pa.Array


def xlsx_bytes(frame: pd.DataFrame) -> bytes:
    _check_size(*frame.shape)
    taken = list(map(str, frame.columns))
    columns = [
        part for name, column in frame.items() for part in _columns(str(name), column, taken)
    ]
    _check_size(len(frame), len(columns))
    # Cells refer to texts by their positions in one list.
    names = pa.array([column.name for column in columns], TEXT)
    texts = pa.concat_arrays([names, *(column.texts for column in columns)]).dictionary_encode()
    items = joined('<si><t xml:space="preserve">', _escaped(texts.dictionary), "</t></si>")
    start = f'{_DECLARATION}<sst {_MAIN} uniqueCount="{len(items)}">'.encode()
    members, sink = _blank_workbook(), io.BytesIO()
    members["xl/sharedStrings.xml"] = [start, concatenated(items), b"</sst>"]
    members["xl/worksheets/sheet1.xml"] = _sheet(frame, columns, texts.indices)
    # Higher levels take several times as long, for a file a fifth smaller.
    with zipfile.ZipFile(sink, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, pieces in members.items():
            with archive.open(name, "w", force_zip64=frame.size > 30_000_000) as member:
                member.writelines(pieces)
    return sink.getvalue()


def _blank_workbook() -> dict[str, Iterable[bytes]]:
    """The files in a workbook whose style 1 is a date with a time, and whose style 2 is a date."""
    sink = io.BytesIO()
    with xlsxwriter.Workbook(sink, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # so that the bytes never vary
        sheet = book.add_worksheet("clusters")
        for j, style in enumerate(("yyyy-mm-dd hh:mm:ss", "yyyy-mm-dd")):
            sheet.write_string(0, j, style, book.add_format({"num_format": style}))
    with zipfile.ZipFile(sink) as archive:
        return {name: [archive.read(name)] for name in archive.namelist()}


def _check_size(rows: int, columns: int) -> None:
    if rows > _ROWS or columns > _COLUMNS:
        raise ValueError(
            f"A worksheet holds at most {_ROWS:,} rows and {_COLUMNS:,} columns. "
            "Save the table as CSV or Parquet."
        )


def _columns(name: str, column: pd.Series, taken: list[str]) -> Iterator[_Column]:
    """The column, and more for the rest of lists and bytes that are too long for a cell."""
    array = unwrapped(to_arrow(column))
    values, attribute = _values(_numbers_among(column) if is_text(array.type) else array)
    texts = pa.nulls(len(array), TEXT)
    if values.null_count > array.null_count:
        texts = pc.if_else(values.is_null(), arrow_text(array), None)
    lengths = characters = pc.utf8_length(texts)
    longest = most_characters = pc.max(characters).as_py() or 0
    if longest > _CHARACTERS // 2:  # Excel counts UTF-16 units, of which an emoji takes two
        lengths = pc.add(characters, pc.count_substring_regex(texts, r"[^\x{0}-\x{FFFF}]"))
        longest = pc.max(lengths).as_py()
    name_length = len(name.encode("utf-16-le", "surrogatepass")) // 2
    if name_length > _CHARACTERS or (longest > _CHARACTERS and is_text(array.type)):
        text = texts[pc.index(lengths, longest).as_py()] if longest > _CHARACTERS else name
        raise ValueError(
            f"The text {quoted(text)} is too long for a worksheet's cell. "
            "Save the table as CSV or Parquet."
        )
    must_halve = longest > _CHARACTERS and not lengths.equals(characters)
    step = _CHARACTERS // 2 if must_halve else _CHARACTERS
    for start in range(0, max(most_characters, 1), step):
        title = distinct_names([f"{name} (continued)"], taken)[0] if start else name
        taken.append(title)
        yield _Column(title, values, attribute, pc.utf8_slice_codeunits(texts, start, start + step))


def _numbers_among(column: pd.Series) -> pa.Array:
    """The numbers of a column in which some cells are as they were typed."""
    if column.dtype != object:
        return pa.nulls(len(column))
    numbers = [
        cell if isinstance(cell, float) or (type(cell) is int and abs(cell) < 10**_DIGITS) else None
        for cell in column.tolist()
    ]
    return pa.array(numbers, pa.float64())


def _values(array: pa.Array) -> tuple[pa.Array, str]:
    """The cells that a spreadsheet's own types hold exactly, null elsewhere, and their type."""
    kind = array.type
    if pa.types.is_boolean(kind):
        return array.cast(pa.int8()), ' t="b"'
    if pa.types.is_floating(kind):
        array = widened(array)
        return pc.if_else(pc.is_finite(array), array, None), ""
    if pa.types.is_integer(kind) or pa.types.is_decimal(kind):
        digits = array.cast(TEXT)
        if pa.types.is_decimal(kind):
            digits = pc.replace_substring_regex(digits, r"^-?[0.]*|\.0*$|E.*", "")
            digits = pc.replace_substring_regex(digits, r"\.([0-9]*?)0*$", r"\1")
        short = pc.less_equal(pc.binary_length(pc.ascii_ltrim(digits, "-")), _DIGITS)
        return pc.if_else(short, array, None), ""
    if pa.types.is_date(kind) or (pa.types.is_timestamp(kind) and kind.tz is None):
        times = array.to_numpy(zero_copy_only=False)
        rounded = times.astype("M8[ms]")
        days = (rounded - _DAY_ZERO) / np.timedelta64(1, "D")
        # From 1901, after Excel's false leap day, to 9999.
        fits = (days >= 367) & (days < 2_958_466) & (rounded.astype(times.dtype) == times)
        return pa.array(days, mask=~fits), ' s="2"' if pa.types.is_date(kind) else ' s="1"'
    return pa.nulls(len(array), TEXT), ""


def _sheet(frame: pd.DataFrame, columns: list[_Column], positions: pa.Array) -> Iterator[bytes]:
    """``positions`` are those of the names among the texts, and then of each column's cells."""
    letters = [xl_col_to_name(j) for j in range(len(columns))]
    names = positions[: len(columns)].cast(TEXT)
    header = joined('<c r="', pa.array(letters, TEXT), '1" t="s"><v>', names, "</v></c>")
    widths = "".join(
        f'<col min="{j}" max="{j}" width="20" customWidth="1"/>'
        for j, column in enumerate(columns, 1)
        if column.attribute.startswith(" s=")  # A date in a narrow column shows as ###.
    )
    yield (
        f'{_DECLARATION}<worksheet {_MAIN}><dimension ref="A1:{letters[-1] if letters else "A"}'
        f'{len(frame) + 1}"/><sheetViews><sheetView workbookViewId="0"><pane ySplit="1" '
        'topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
        f'{widths and f"<cols>{widths}</cols>"}<sheetData><row r="1">'
        f"{''.join(header.to_pylist())}</row>"
    ).encode()
    for rows in row_batches(*frame.shape):
        numbers = pa.array(np.arange(rows.start, rows.stop) + 2).cast(TEXT)
        cells = []
        for j, (letter, column) in enumerate(zip(letters, columns, strict=True)):
            texts = positions[len(columns) + j * len(frame) :][rows].cast(TEXT)
            kinds = {column.attribute: column.values[rows].cast(TEXT), ' t="s"': texts}
            cells += [
                joined(f'<c r="{letter}', numbers, f'"{kind}><v>', held, "</v></c>").fill_null("")
                for kind, held in kinds.items()
                if held.null_count < len(held)
            ]
        yield concatenated(joined('<row r="', numbers, '">', *cells, "</row>"))
    yield b"</sheetData></worksheet>"


def _escaped(texts: pa.Array) -> pa.Array:
    """For XML, with the workbook's own _xHHHH_ for the characters that XML cannot hold."""
    unsafe = pc.match_substring_regex(texts, _UNSAFE)
    mended = [
        re.sub(r"_(?=x[0-9A-Fa-f]{4})|" + _UNSAFE, lambda found: f"_x{ord(found[0]):04X}_", text)
        for text in texts.filter(unsafe).to_pylist()
    ]
    texts = pc.replace_with_mask(texts, unsafe, pa.array(mended, TEXT))
    for sign, entity in {"&": "&amp;", "<": "&lt;", ">": "&gt;"}.items():
        texts = pc.replace_substring(texts, sign, entity)
    return texts
