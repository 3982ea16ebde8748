"""The flags that override how a table is read, shared by the commands that take a file."""

import argparse
from typing import Any

_OPTIONS = ("sheet", "encoding", "delimiter", "decimal", "header", "missing")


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
        type=lambda word: int(word) if word.isdecimal() else word,
        metavar="LINE",
        help="the line of the column names, counted from 1, or none",
    )
    group.add_argument(
        "--missing",
        action="append",
        metavar="TEXT",
        help="another way in which the file writes a missing value; may be repeated",
    )


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments for `read_table`."""
    return {name: value for name in _OPTIONS if (value := getattr(args, name)) is not None}
