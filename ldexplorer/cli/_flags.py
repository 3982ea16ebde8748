"""The keywords of `read_table` and `cluster_table` as flags, and back."""

import argparse
import csv
import io
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from ldexplorer.cli._terminal import command_line
from ldexplorer.tables import KINDS, SCALES, TRANSFORMS, Table
from ldexplorer.tables.internal import OPTIONS

_USUAL = {"r": 0, "depth": "lens", "exact": "auto", "transpose": False}


def add_flag(group: Any, usage: str, meaning: str, **options: Any) -> None:
    """``usage`` is as the help shows it: "-o --output OUT". A flag with no value is a switch."""
    names = usage.split()
    if not names[-1].startswith("-"):
        options["metavar"] = names.pop()
    elif "choices" not in options:
        options.setdefault("action", "store_true")
    group.add_argument(*names, help=meaning, **options)


def number_or_auto(word: str) -> int | float | str:
    return word if word == "auto" else int(word) if word.isdecimal() else float(word)


def number_or_word(word: str) -> int | float | str:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(word)
    return word


def _pair(text: str) -> tuple[str, str]:
    column, sign, value = text.rpartition("=")
    if not sign:
        raise argparse.ArgumentTypeError(f"give a column, = and a value, not {text!r}")
    return column, value


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    add = partial(add_flag, parser.add_argument_group("reading (each is detected unless given)"))
    add("--sheet NAME", "the sheet of a workbook")
    add("--encoding NAME", "such as utf-8, utf-16 or cp1252")
    add("--delimiter SIGN", "one character, or tab, whitespace, aligned or none")
    add("--decimal MARK", "'.' or ','", choices=[".", ","])
    add(
        "--header LINE",
        "the line of the column names, counted from 1, or none",
        type=number_or_word,
    )
    add(
        "--missing TEXT",
        "another way in which the file writes a missing value, or COLUMN=TEXT for one "
        "column alone; may be repeated",
        action="append",
    )
    add(
        "--block N",
        "which of several tables on a sheet, counted from 1, or all to read them as one",
        type=number_or_word,
    )
    switch, pairs = partial(add, default=None), partial(add, action="append", type=_pair)
    switch(
        "--transpose",
        "cluster the file's columns, as when genes are in rows and samples in columns",
    )
    switch("--wide", "spread a long table (subject, quantity, value) into a row for each subject")
    pairs("--rename OLD=NEW", "may be repeated")
    pairs("--kinds COLUMN=KIND", f"what a column holds; may be repeated. One of {', '.join(KINDS)}")


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments for `read_table`."""
    given = {name: value for name in OPTIONS if (value := getattr(args, name)) is not None}
    return given | {name: dict(given[name]) for name in ("rename", "kinds") if name in given}


def add_setting_flags(parser: argparse.ArgumentParser) -> None:
    add = partial(add_flag, parser.add_argument_group("columns"))
    add("--columns A,B", "the columns to cluster (default: the measurements)", action="append")
    add("--scale", "how to scale them (default: auto)", choices=SCALES)
    add(
        "--transforms [COLUMN=]KIND",
        f"for one column or for the rest; may be repeated. One of {', '.join(TRANSFORMS)}",
        action="append",
    )
    add("--gaps", "fill gaps from similar rows, or drop the rows", choices=("fill", "drop"))
    add("--classes COLUMN", "known classes to score the clusters against")
    add("--known COLUMN", "a few rows' labels, to choose and name the clusters by")
    add("--weights COLUMN", "row weights: counts of identical rows, or fractions")

    add = partial(add_flag, parser.add_argument_group("clustering"))
    add(
        "--metric NAME",
        "auto (default), euclidean, diffusion, cosine, manhattan, haversine or precomputed",
    )
    add("--neighbours K", "each row's links in the diffusion distance", type=int)
    add("--diffusion-time STEPS", "the length of its walks", type=float)
    add(
        "--diffusion-view NAME",
        "its view of the columns: components, leading, standardised, local, whitened, curves",
    )
    add("--q Q", "the quantile of distances that sets tau (default: auto)", type=number_or_auto)
    add("--s S", "the neighbours open to each step (default: auto)", type=number_or_auto)
    add("--r R", "also step to any row within this distance (default: 0)", type=float)
    add("--tau TAU", "tau itself, in scaled units, in place of --q", type=float)
    add("--depth NAME", "lens (default), spherical, skeleton, simplicial, halfspace or halfregion")
    add("--beta BETA", "the beta of the skeleton depth (default: 2)", type=float)
    add("--prominence SCORE", "merge modes less prominent than this", type=float)
    add("--n-clusters K", "look for this many clusters", type=int)
    add("--min-cluster-size ROWS", "merge clusters smaller than this", type=int)
    add("--outliers SHARE", "mark this share of the rows as noise, -1", type=float)
    add("--edits TEXT", "repeat the edits of an earlier run, as it printed them")
    add(
        "--exact",
        "never use a reference sample, or always where there are more rows than it holds",
        action=argparse.BooleanOptionalAction,
    )
    add("--reference-size ROWS", "the size of a large table's reference sample", type=int)
    add("--seed N", "the seed of any sampling (default: 0)", type=int, dest="random_state")


def settings_from(args: argparse.Namespace, table: Table) -> dict[str, Any]:
    from ldexplorer.analysis.internal import Keywords  # loads the engine, unlike --help

    settings = {name: value for name in Keywords.ALL if (value := getattr(args, name)) is not None}
    if args.columns:
        settings["columns"] = [name for text in args.columns for name in _names(text, table)]
    if args.transforms:
        pairs = (text.rpartition("=") for text in args.transforms)
        settings["transforms"] = {column or "*": kind for column, _, kind in pairs}
    return settings


def as_flags(settings: Mapping[str, Any], table: Table) -> str:
    """Flags to paste into a shell. The columns are left out where they are the usual ones."""
    aside = [settings.get(name) for name in ("classes", "weights", "known")]
    columns = [column for column in table.features if column not in aside]
    usual = {"columns": columns, **_USUAL} | dict(table.settings)
    words = []
    for name, value in settings.items():
        if value is None or (name in ("columns", *_USUAL) and value == usual[name]):
            continue
        flag = "--seed" if name == "random_state" else "--" + name.replace("_", "-")
        if isinstance(value, bool):
            words.append(flag if value else f"--no-{name}")
            continue
        for text in _spelled(name, value):
            words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return command_line(words)


def _spelled(name: str, value: Any) -> list[str]:
    """The word after each use of a flag."""
    if name == "columns":
        csv.writer(line := io.StringIO(), lineterminator="").writerow(value)
        return [line.getvalue()]
    if isinstance(value, Mapping):
        return [kind if column == "*" else f"{column}={kind}" for column, kind in value.items()]
    return list(map(str, value)) if isinstance(value, list | tuple) else [str(value)]


def _names(text: str, table: Table) -> list[str]:
    """Names between commas. One that holds a comma is quoted, or has a flag to itself."""
    if text in table.frame:
        return [text]
    names = next(csv.reader([text.replace("\n", " ")], skipinitialspace=True), [])
    return [name if name in table.frame else name.strip() for name in names]
