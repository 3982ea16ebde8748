"""One sheet of a workbook as a grid."""

import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any
from xml.etree import ElementTree

from ldexplorer._common.wording import listed, quoted
from ldexplorer.tables._shared.columns import spelled
from ldexplorer.tables._shared.limits import (
    Limits,
    RefusedError,
    enforce,
    enforce_shape,
    open_zip,
    read_member,
)
from ldexplorer.tables._shared.table import Reading
from ldexplorer.tables.reading._text.grid import TextRows, gather

# Cells that close themselves hold only a style, and take no room.
_CELL = re.compile(rb"""[<:]c\s[^<>]*?\br=["']([A-Za-z]+)([0-9]+)["'][^<>]*(?<!/)>""")
_CELL_WITHOUT_ADDRESS = re.compile(rb"[<:]c(?![^<>]*\sr=)(?:\s[^<>]*)?>")
_ROW = re.compile(rb"""row\s[^<>]*?\br=["']([0-9]+)""")
_SHARED_TEXT = re.compile(rb"""t=["']s["'][^<>]*>\s*<(?:\w+:)?v>([0-9]+)""")
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_Range = tuple[tuple[int, int], tuple[int, int]]


def read_sheet(data: bytes, reading: Reading) -> TextRows:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    kind = reading.detected["format"]
    if kind != "xls":
        _check_extent(data, reading.limits)
    with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
        sheets = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in sheets]
        if "sheet" in reading.options:
            name = _named_sheet(names, reading.options["sheet"])
        else:
            visible = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible]
            name = _likeliest_sheet(book, visible or names, reading)
        sheet = book.get_sheet_by_name(name)
        if sheet.end is not None:
            enforce_shape(reading.limits, sheet.end[0], sheet.end[1] + 1)
        rows = sheet.to_python(skip_empty_area=False)
        merged = _ods_merges(data, name) if kind == "ods" else sheet.merged_cell_ranges
        _fill_down(rows, merged or (), reading)
    reading.detected.update(sheet=name, sheets=tuple(names))
    left = sheet.start[1] if sheet.start else 0
    return TextRows(gather(list(map(spelled, row[left:])) for row in rows))


def _fill_down(rows: list[list[Any]], merged: Iterable[_Range], reading: Reading) -> None:
    """A cell merged over several rows belongs to each. Across columns it is a title or a group."""
    filled = 0
    for (top, left), (bottom, _) in merged:
        if top < len(rows) and left < len(rows[top]) and rows[top][left] != "":
            # A tall title or note stands alone in its rows.
            below = [row for row in rows[top + 1 : bottom + 1] if row.count("") < len(row)]
            for row in below:
                row[left] = rows[top][left]
            filled += len(below)
            enforce(reading.limits, cells=filled)
    if filled:
        reading.notes.append("Cells merged over several rows were repeated in each.")


def _ods_merges(data: bytes, sheet: str) -> Iterator[_Range]:
    """calamine reports merged cells for Excel's formats only."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        xml = archive.read("content.xml")
    if b"number-rows-spanned" not in xml:
        return
    tables = ElementTree.fromstring(xml).iter(f"{_ODS}table")
    top = 0
    for row in next(t for t in tables if t.get(f"{_ODS}name") == sheet).iter(f"{_ODS}table-row"):
        left = 0
        for cell in row:
            if (height := int(cell.get(f"{_ODS}number-rows-spanned", 1))) > 1:
                yield (top, left), (top + height - 1, left)
            left += int(cell.get(f"{_ODS}number-columns-repeated", 1))
        top += int(row.get(f"{_ODS}number-rows-repeated", 1))


def _check_extent(data: bytes, limits: Limits) -> None:
    """Look before parsing: the parser allocates the whole rectangle up to a sheet's furthest
    cell, and a copy of a shared text for each cell that uses it."""
    text_sizes: list[int] = []
    uses: Counter[bytes] = Counter()
    with open_zip(data, limits) as archive:
        for name in archive.namelist():
            xml = read_member(archive, name, limits)
            if name.lower().endswith("sharedstrings.xml"):
                text_sizes = [len(text) for text in xml.split(b"si>")[1::2]]
            else:
                enforce(limits, cells=_rectangle(xml))
                uses.update(found[1] for found in _SHARED_TEXT.finditer(xml))
    used = (text_sizes[int(i)] * count for i, count in uses.items() if int(i) < len(text_sizes))
    enforce(limits, unpacked_bytes=sum(used))


def _rectangle(xml: bytes) -> int:
    """The cells from A2 to a sheet's furthest row and column."""
    rows, letters = set(), set()
    for found in _CELL.finditer(xml):
        letters.add(found[1])
        rows.add(found[2])
    height, width = max(map(int, rows), default=0), max(map(_column_number, letters), default=0)
    if _CELL_WITHOUT_ADDRESS.search(xml):  # Such a cell follows the one before it.
        parts = xml.split(b"row>")
        height = max(height, len(parts) // 2, *map(int, _ROW.findall(xml)))
        width += max(len(_CELL_WITHOUT_ADDRESS.findall(part)) for part in parts)
    return (height - 1) * width


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1]))


def _named_sheet(names: list[str], wanted: str | int) -> str:
    if isinstance(wanted, int) and 0 <= wanted < len(names):
        return names[wanted]
    if wanted in names:
        return str(wanted)
    raise RefusedError(
        f"The workbook has no sheet {quoted(wanted)}. Choose from {listed(map(quoted, names), 20)}."
    )


def _likeliest_sheet(book: Any, names: list[str], reading: Reading) -> str:
    """The first sheet with a fair amount of numbers: cover sheets and notes often come first."""
    if len(names) == 1:
        return names[0]
    numbers = {}
    for name in names:
        if rows := book.get_sheet_by_name(name).to_python(nrows=100):
            numbers[name] = sum(type(cell) in (int, float) for row in rows for cell in row)
    enough = min(10, max(numbers.values(), default=0))
    chosen = next((name for name, count in numbers.items() if count >= enough), names[0])
    if others := [name for name in numbers if name != chosen]:
        reason = f"Sheet {quoted(chosen)} was read; there is also {listed(map(quoted, others))}."
        reading.offer("sheet", reason, chosen, *others)
    return chosen
