"""The readers of the formats, and the lists that tell them apart by their content.

A reader takes the file's bytes, or its text, and the `Reading`. It returns `TextRows` if the header
and the types are still to be found, and otherwise anything that `read_table` takes from Python: a
frame, an Arrow table, an array or a sparse matrix.
"""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, NamedTuple

import pandas as pd

from ldexplorer._common.wording import listed, quoted
from ldexplorer.tables._shared.limits import (
    RefusedError,
    damaged_as_error,
    open_zip,
    read_member,
    read_stream,
)
from ldexplorer.tables._shared.saved import read_exploration
from ldexplorer.tables._shared.table import Reading, Table
from ldexplorer.tables.reading._formats import arrays, delimited, statistical, workbook
from ldexplorer.tables.reading._formats.arff import read_arff
from ldexplorer.tables.reading._formats.json import read_json
from ldexplorer.tables.reading._formats.orange import read_orange
from ldexplorer.tables.reading._frames import tidy_frame
from ldexplorer.tables.reading._text.blocks import choose_block
from ldexplorer.tables.reading._text.body import grid_to_frame
from ldexplorer.tables.reading._text.encoding import decode
from ldexplorer.tables.reading._text.grid import TextRows


class Format(NamedTuple):
    name: str
    title: str
    """For the message that a file is damaged. Empty if the reader's errors are all its own."""
    read: Callable[[Any, Reading], Any]
    start: Any = None
    """A pattern for the start of the file."""
    member: str | None = None
    """What marks a zip archive as this format."""


BINARY = (
    Format("xlsx", "xlsx", workbook.read_sheet, member="xl/workbook.xml"),
    Format("ldx", "saved exploration", read_exploration, member="exploration.json"),
    Format("ods", "ods", workbook.read_sheet, member="content.xml"),
    Format("npz", "npz", arrays.read_npz, member="format.npy"),
    Format("xls", "xls", workbook.read_sheet, rb"\xd0\xcf\x11\xe0"),
    # A text file may well begin with a column called PAR1, but holds no NUL.
    Format("parquet", "Parquet", arrays.read_parquet, rb"PAR1.{0,1000}?\0"),
    Format("feather", "Feather", arrays.read_feather, rb"ARROW1\0|FEA1\0|\xff{4}...\0"),
    Format("npy", "npy", arrays.read_npy, rb"\x93NUMPY"),
    Format("stata", "Stata", statistical.read_stata, rb"<stata_dta>|[f-s][\x01\x02]\x01"),
    Format("spss", "SPSS", statistical.read_spss, rb"\$FL[23]@\(#\)"),
    Format("sas", "SAS", statistical.read_sas, rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB"),
)
_COMMENTS = r"(?:\s*+{}.*+\n)*+\s*+"
_PAIRS = r"(?:[ \t]+(?:[0-9]+|qid):[-+.0-9eE]+)"
_JSON = r'(\[\s*[\[{]|\{\s*"|\[\s*(["0-9-]|null|NaN|Inf|true|false)[^\[\]]*\]\s*(\Z|,?\s*\[))'
# Rows of a class and index:value pairs, of which some pair is not a time of day.
_LIBSVM = (
    r"(?=[^#]*?[ \t](?![0-9][0-9]?:[0-5][0-9]\s)[0-9]+:)"
    rf"(?:[-+.,0-9eE]*+{_PAIRS}*+[ \t]*+(?:#.*+)?(?:\n|\Z)){{3}}"
)
TEXT = (
    Format("matrixmarket", "MatrixMarket", arrays.read_matrix_market, r"(?i)\s*%%MatrixMarket\s"),
    Format("arff", "", read_arff, rf"(?i){_COMMENTS.format('%')}@(relation|attribute)\s"),
    Format("json", "", read_json, _COMMENTS.format("//") + _JSON),
    Format("libsvm", "libsvm", arrays.read_libsvm, _COMMENTS.format("#") + _LIBSVM),
)
DELIMITED = Format("text", "", delimited.split_text)
_COMPRESSIONS: dict[str, tuple[bytes, Callable[[io.BytesIO], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh\d1AY&SY", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
}
_HEAD = 1_000_000


def read_bytes(data: bytes, reading: Reading) -> pd.DataFrame | Table:
    data, format = _unpack(data, reading)
    content: bytes | str = data
    if format is None:
        content = text = decode(data, reading)
        format = next((f for f in TEXT if re.match(f.start, text[:_HEAD])), DELIMITED)
        if "delimiter" in reading.options and format.name != "arff":
            format = DELIMITED
    reading.detected["format"] = format.name
    with damaged_as_error(format.title) if format.title else nullcontext():
        found = format.read(content, reading)
    if not isinstance(found, TextRows):
        # These two declare which columns are text, and that must stay text.
        return found if format.name in ("arff", "ldx") else tidy_frame(found, reading)
    grid = delimited.split_again(found, reading)
    frame = read_orange(grid, reading)
    return grid_to_frame(choose_block(grid, reading), reading) if frame is None else frame


def _unpack(data: bytes, reading: Reading) -> tuple[bytes, Format | None]:
    """The bytes inside any compression, and their format unless they are text."""
    for _ in range(3):
        if data.startswith(b"PK\x03\x04"):
            with damaged_as_error("zip or xlsx"), open_zip(data, reading.limits) as archive:
                for format in BINARY:
                    if format.member in archive.namelist():
                        return data, format
                data = read_member(archive, _only_member(archive), reading.limits)
            reading.detected["compression"] = "zip"
            continue
        for compression, (signature, opener) in _COMPRESSIONS.items():
            if re.match(signature, data):
                with damaged_as_error(compression), opener(io.BytesIO(data)) as stream:
                    data = read_stream(stream, reading.limits, "unpacked_bytes")
                reading.detected["compression"] = compression
                break
        else:
            known = (f for f in BINARY if f.start and re.match(f.start, data, re.S))
            return data, next(known, None)
    raise ValueError("The file is compressed several times over. Unpack it first.")


def _only_member(archive: zipfile.ZipFile) -> str:
    names = [n for n in archive.namelist() if not re.search(r"/$|^__MACOSX/|(^|/)\.", n)]
    if len(names) != 1:
        raise RefusedError(
            f"This zip file holds {len(names)} files ({listed(map(quoted, names))}), not one "
            "table. Unpack it and open the table, or save the table as CSV or xlsx."
        )
    return names[0]
