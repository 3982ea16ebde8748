"""A file for each format, and the lists that tell them apart by their content.

A reader takes the file's bytes, or its text, and the `Reading`. It returns `TextRows` if the header
and the types are still to be found, and otherwise anything that `read_table` takes from Python: a
frame, an Arrow table, an array or a sparse matrix.
"""

import re
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

from ldexplorer.tables._shared.record import Reading


class Format(NamedTuple):
    name: str
    reader: str
    """As "module.function". It is imported when first needed."""
    start: Any = None
    """A pattern for the start of the file."""
    member: str | None = None
    """What marks a zip archive as this format."""
    tidy: bool = False
    """Whether the reader's frame is a `Table.frame` already, whose text must stay text."""

    def load(self) -> Callable[[Any, Reading], Any]:
        module, function = self.reader.split(".")
        return getattr(import_module(f"{__name__}.{module}"), function)


BINARY = (
    Format("xlsx", "workbook.read_sheet", member="xl/workbook.xml"),
    Format("ldx", "ldx.read_ldx", member="exploration.json", tidy=True),
    Format("ods", "workbook.read_sheet", member="content.xml"),
    Format("npz", "sparse.read_npz", member="format.npy"),
    Format("xls", "workbook.read_sheet", rb"\xd0\xcf\x11\xe0"),
    # A text file may well begin with a column called PAR1, but holds no NUL.
    Format("parquet", "arrow.read_parquet", rb"PAR1.{0,1000}?\0"),
    Format("feather", "arrow.read_feather", rb"ARROW1\0|FEA1\0|\xff{4}...\0"),
    Format("npy", "npy.read_npy", rb"\x93NUMPY"),
    Format("stata", "statistical.read_stata", rb"<stata_dta>|[f-s][\x01\x02]\x01"),
    Format("spss", "statistical.read_spss", rb"\$FL[23]@\(#\)"),
    Format("sas", "statistical.read_sas", rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB"),
)
_COMMENTS = r"(?:\s*+{}.*+\n)*+\s*+"
_PAIRS = r"(?:[ \t]+(?:[0-9]+|qid):[-+.0-9eE]+)"
TEXT = (
    Format("matrixmarket", "sparse.read_matrix_market", r"(?i)\s*%%MatrixMarket\s"),
    Format(
        "arff",
        "arff.read_arff",
        "(?i)" + _COMMENTS.format("%") + r"@(relation|attribute)\s",
        tidy=True,
    ),
    Format(
        "json",
        "json.read_json",
        _COMMENTS.format("//")
        + r'(\[\s*[\[{]|\{\s*"|\[\s*(["0-9-]|null|NaN|Inf|true|false)[^\[\]]*\]\s*(\Z|,?\s*\[))',
    ),
    Format(
        "libsvm",
        "sparse.read_libsvm",
        # Rows of a class and index:value pairs, of which some pair is not a time of day.
        _COMMENTS.format("#")
        + r"(?=[^#]*?[ \t](?![0-9][0-9]?:[0-5][0-9]\s)[0-9]+:)"
        + rf"(?:[-+.,0-9eE]*+{_PAIRS}*+[ \t]*+(?:#.*+)?(?:\n|\Z)){{3}}",
    ),
)
DELIMITED = Format("text", "delimited.split_text")
_HEAD = 1_000_000


def binary_format(data: bytes) -> Format | None:
    return next((f for f in BINARY if f.start and re.match(f.start, data, re.S)), None)


def text_format(text: str) -> Format:
    head = text[:_HEAD]
    return next((f for f in TEXT if re.match(f.start, head)), DELIMITED)
