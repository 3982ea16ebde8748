import io

import openpyxl

from ldexplorer.tables import read_table

HOSTILE_NAMES = ["a}b", "<img src=x>", "$$x$$", "![x](y)", "cluster", "0"]


def read(text, **options):
    return read_table(io.StringIO(text), **options)


def cells(table):
    """The table as plain lists by column, with None for what is missing."""
    frame = table.frame.astype(object)
    return frame.where(frame.notna(), None).to_dict("list")


def said(result):
    return " ".join(result.notes)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    sink = io.BytesIO()
    book.save(sink)
    return sink.getvalue()
