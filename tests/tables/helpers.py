import io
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
