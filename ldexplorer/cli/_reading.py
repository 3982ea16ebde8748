"""The flags that override how a table is read, shared by the commands that take a file."""

import argparse
from typing import Any

from ldexplorer.tables import KINDS
from ldexplorer.tables.internal import OPTIONS


def _number_or_word(word: str) -> int | str:
    return int(word) if word.isdecimal() else word


def _pair(text: str) -> tuple[str, str]:
    column, sign, value = text.rpartition("=")
    if not sign:
        raise argparse.ArgumentTypeError(f"give a column, = and a value, not {text!r}")
    return column, value


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading (each is detected unless given)")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    group.add_argument("--encoding", metavar="NAME", help="such as utf-8, utf-16 or cp1252")
    group.add_argument(
        "--delimiter", metavar="SIGN", help="one character, or tab, whitespace, aligned or none"
    )
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="'.' or ','")
    group.add_argument(
        "--header",
        type=_number_or_word,
        metavar="LINE",
        help="the line of the column names, counted from 1, or none",
    )
    group.add_argument(
        "--missing",
        action="append",
        metavar="TEXT",
        help="another way in which the file writes a missing value, or COLUMN=TEXT for one "
        "column alone; may be repeated",
    )
    group.add_argument(
        "--block",
        type=_number_or_word,
        metavar="N",
        help="which of several tables on a sheet, counted from 1, or all to read them as one",
    )
    group.add_argument(
        "--transpose",
        action="store_true",
        default=None,
        help="cluster the file's columns, as when genes are in rows and samples in columns",
    )
    group.add_argument(
        "--wide",
        action="store_true",
        default=None,
        help="spread a long table (subject, quantity, value) into a row for each subject",
    )
    group.add_argument(
        "--rename", action="append", type=_pair, metavar="OLD=NEW", help="may be repeated"
    )
    group.add_argument(
        "--kinds",
        action="append",
        type=_pair,
        metavar="COLUMN=KIND",
        help=f"what a column holds; may be repeated. One of {', '.join(KINDS)}",
    )


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments for `read_table`."""
    given = {name: value for name in OPTIONS if (value := getattr(args, name)) is not None}
    return given | {name: dict(given[name]) for name in ("rename", "kinds") if name in given}
