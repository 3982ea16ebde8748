import io
import struct
import tempfile
from pathlib import Path

import openpyxl
import pyreadstat
import xlwt
from odf import opendocument, table, text

from ldexplorer.tables import read_table

HOSTILE_NAMES = ["a}b", "<img src=x>", "$$x$$", "![x](y)", "cluster", "0"]


def read(pasted, **options):
    return read_table(io.StringIO(pasted), **options)


def cells(table):
    """The table as plain lists by column, with None for what is missing."""
    frame = table.frame.astype(object)
    return frame.where(frame.notna(), None).to_dict("list")


def said(result):
    return " ".join(result.notes)


def written(write, *args, **options):
    """The bytes that a function writes to the path that is its last argument."""
    with tempfile.TemporaryDirectory() as folder:
        write(*args, str(path := Path(folder) / "file"), **options)
        return path.read_bytes()


def spss(frame, **options):
    return written(pyreadstat.write_sav, frame, **options)


def sas7bdat(words, numbers, encoding_code):
    """A 32-bit file of the columns "size" and "city". No Python library writes this format."""
    page, row = 1024, 24

    def fields(length, *items):
        data = bytearray(length)
        for offset, layout, *values in items:
            struct.pack_into(f"<{layout}", data, offset, *values)
        return data

    subheaders = [
        fields(480, (0, "I", 0xF7F7F7F7), (20, "2I", row, len(words)), (36, "I", 2)),  # rows
        fields(12, (0, "2I", 0xF6F6F6F6, 2)),  # columns
        fields(52, (0, "iH", -3, 40), (36, "8s", b"sizecity")),  # a store of texts
        fields(36, (0, "iH", -1, 24), (14, "2H", 32, 4), (22, "2H", 36, 4)),  # names
        fields(44, (0, "iH", -4, 32), (12, "2IHB", 0, 8, 0, 1), (24, "2IHB", 8, 16, 0, 2)),  # types
        *[fields(52, (0, "I", 0xFFFFFBFE))] * 2,  # formats
    ]
    about, end = fields(page, (16, "3H", 0, len(subheaders), len(subheaders))), page
    for k, part in enumerate(subheaders):
        end -= len(part)
        about[end : end + len(part)] = part
        struct.pack_into("<2I", about, 24 + 12 * k, end, len(part))
    rows = enumerate(zip(numbers, words, strict=True))
    cells = [(24 + row * k, "d16s", number, word.ljust(16)) for k, (number, word) in rows]
    header = fields(
        page,
        (12, "20s", bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")),
        (37, "B", 1),  # little-endian
        (70, "B", encoding_code),
        (196, "3I", page, page, 2),
        (216, "8s", b"9.0401M2"),
    )
    return bytes(header + about + fields(page, (16, "2H", 0x100, len(words)), *cells))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return written(book.save)


# Each merged range is (top, bottom, left, right), counted from 0.
def xlsx(rows, merged=()):
    book = openpyxl.load_workbook(io.BytesIO(workbook(data=rows)))
    for top, bottom, left, right in merged:
        book.active.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    return written(book.save)


def xls(rows, merged=()):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data", cell_overwrite_ok=True)
    for corners in merged:
        sheet.merge(*corners)
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    return written(book.save)


def ods(rows, merged=()):
    spans = {(t, left): (b - t + 1, right - left + 1) for t, b, left, right in merged}
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="data")
    for i, row in enumerate(rows):
        sheet.addElement(line := table.TableRow())
        for j, value in enumerate(row):
            line.addElement(cell := table.TableCell())
            if isinstance(value, str):
                cell.setAttribute("valuetype", "string")
                cell.addElement(text.P(text=value))
            elif value is not None:
                cell.setAttribute("valuetype", "float")
                cell.setAttribute("value", value)
            if (i, j) in spans:
                cell.setAttribute("numberrowsspanned", spans[i, j][0])
                cell.setAttribute("numbercolumnsspanned", spans[i, j][1])
    book.spreadsheet.addElement(sheet)
    return written(book.save)
