"""A workbook of one sheet.

The XML is put together a column at a time in Arrow. The libraries for this call Python for each
cell, which made saving slower than clustering, and round numbers to 16 digits.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ldexplorer._common.wording import distinct_names, quoted
from ldexplorer.tables._shared.arrow import batches, to_arrow
from ldexplorer.tables._shared.spelling import (
    TEXT,
    arrow_text,
    concatenated,
    is_text,
    joined,
    unwrapped,
)

_ROWS, _COLUMNS, _CHARACTERS = 1_048_575, 16_384, 32_767
_DIGITS = 15  # Spreadsheets round whole numbers and decimals to this many.
_DAY_ZERO = np.datetime64("1899-12-30")
_UNSAFE = "[\x00-\x08\x0b-\x1f\ufffe\uffff]|_x[0-9A-Fa-f]{4}_"

_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-"
_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_PARTS = {
    "worksheet": "worksheets/sheet1.xml",
    "styles": "styles.xml",
    "sharedStrings": "sharedStrings.xml",
}


def _links(parts: dict[str, str]) -> str:
    links = "".join(
        f'<Relationship Id="rId{i}" Type="{_RELATIONS}/{kind}" Target="{target}"/>'
        for i, (kind, target) in enumerate(parts.items(), 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{links}</Relationships>'


_FIXED_MEMBERS = {
    "[Content_Types].xml": (
        f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        f'<Default Extension="rels" ContentType="{_TYPE}package.relationships+xml"/>'
        '<Default Extension="xml" ContentType="application/xml"/>'
        + "".join(
            f'<Override PartName="/xl/{part}" '
            f'ContentType="{_TYPE}officedocument.spreadsheetml.{kind}+xml"/>'
            for kind, part in {"sheet.main": "workbook.xml", **_PARTS}.items()
        )
        + "</Types>"
    ),
    "_rels/.rels": _links({"officeDocument": "xl/workbook.xml"}),
    "xl/_rels/workbook.xml.rels": _links(_PARTS),
    "xl/workbook.xml": (
        f'<workbook {_MAIN} xmlns:r="{_RELATIONS}"><bookViews><workbookView/></bookViews>'
        '<sheets><sheet name="clusters" sheetId="1" r:id="rId1"/></sheets></workbook>'
    ),
    # Style 1 is a date with a time, and style 2 a date.
    "xl/styles.xml": (
        f'<styleSheet {_MAIN}><numFmts count="2">'
        '<numFmt numFmtId="164" formatCode="yyyy-mm-dd hh:mm:ss"/>'
        '<numFmt numFmtId="165" formatCode="yyyy-mm-dd"/></numFmts>'
        '<fonts count="1"><font><sz val="11"/><name val="Calibri"/></font></fonts>'
        '<fills count="2"><fill><patternFill patternType="none"/></fill>'
        '<fill><patternFill patternType="gray125"/></fill></fills>'
        '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
        '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>'
        '</cellStyleXfs><cellXfs count="3">'
        + "".join(
            f'<xf numFmtId="{number}" fontId="0" fillId="0" borderId="0" xfId="0" '
            'applyNumberFormat="1"/>'
            for number in (0, 164, 165)
        )
        + '</cellXfs><cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/>'
        "</cellStyles></styleSheet>"
    ),
}


class _Column(NamedTuple):
    """Each cell is in `values`, in `texts`, or null in both."""

    name: str
    values: pa.Array
    attribute: str  # Says what kind of value they are.
    texts: pa.Array


class _Strings:
    """The workbook's texts. Cells refer to them by position."""

    def __init__(self) -> None:
        self._batches: list[pa.Array] = []
        self._count = 0

    def positions(self, texts: pa.Array) -> pa.Array:
        coded = texts.dictionary_encode()
        first, self._count = self._count, self._count + len(coded.dictionary)
        self._batches.append(coded.dictionary)
        return pc.add(coded.indices.cast(pa.int64()), first).cast(TEXT)

    def xml(self) -> Iterator[bytes]:
        yield f'{_DECLARATION}<sst {_MAIN} uniqueCount="{self._count}">'.encode()
        for texts in self._batches:
            yield concatenated(joined('<si><t xml:space="preserve">', _escaped(texts), "</t></si>"))
        yield b"</sst>"


def xlsx_bytes(frame: pd.DataFrame) -> bytes:
    _check_size(*frame.shape)
    taken = list(map(str, frame.columns))
    columns = [
        part for name, column in frame.items() for part in _columns(str(name), column, taken)
    ]
    _check_size(len(frame), len(columns))
    strings, sink = _Strings(), io.BytesIO()
    # Higher levels take several times as long, for a file a fifth smaller.
    with zipfile.ZipFile(sink, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        members = {
            **{name: [(_DECLARATION + xml).encode()] for name, xml in _FIXED_MEMBERS.items()},
            f"xl/{_PARTS['worksheet']}": _sheet(frame, columns, strings),
            f"xl/{_PARTS['sharedStrings']}": strings.xml(),
        }
        for name, pieces in members.items():
            with archive.open(name, "w", force_zip64=frame.size > 30_000_000) as member:
                member.writelines(pieces)
    return sink.getvalue()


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
        array = array.cast(pa.float32()) if kind == pa.float16() else array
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


def _sheet(frame: pd.DataFrame, columns: list[_Column], strings: _Strings) -> Iterator[bytes]:
    letters = [_letters(j) for j in range(len(columns))]
    names = strings.positions(pa.array([column.name for column in columns], TEXT))
    header = joined('<c r="', pa.array(letters, TEXT), '1" t="s"><v>', names, "</v></c>")
    widths = "".join(
        f'<col min="{j}" max="{j}" width="20" customWidth="1"/>'
        for j, column in enumerate(columns, 1)
        if column.attribute.startswith(" s=")  # A date in a narrow column shows as ###.
    )
    yield (
        f'{_DECLARATION}<worksheet {_MAIN}><dimension ref="A1:{_letters(len(columns) - 1)}'
        f'{len(frame) + 1}"/><sheetViews><sheetView workbookViewId="0"><pane ySplit="1" '
        'topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
        f'{widths and f"<cols>{widths}</cols>"}<sheetData><row r="1">'
        f"{''.join(header.to_pylist())}</row>"
    ).encode()
    for rows in batches(frame):
        numbers = pa.array(np.arange(rows.start, rows.stop) + 2).cast(TEXT)
        cells = []
        for letter, (_, values, attribute, texts) in zip(letters, columns, strict=True):
            kinds = {attribute: values[rows].cast(TEXT), ' t="s"': strings.positions(texts[rows])}
            cells += [
                joined(f'<c r="{letter}', numbers, f'"{kind}><v>', held, "</v></c>").fill_null("")
                for kind, held in kinds.items()
                if held.null_count < len(held)
            ]
        yield concatenated(joined('<row r="', numbers, '">', *cells, "</row>"))
    yield b"</sheetData></worksheet>"


def _letters(column: int) -> str:
    before, last = divmod(max(column, 0), 26)
    return (_letters(before - 1) if before else "") + chr(ord("A") + last)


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
