"""The keywords of ``cluster_table`` as flags, and back."""

import argparse
import csv
import io
from collections.abc import Mapping
from typing import Any

from ldexplorer.cli._terminal import command_line
from ldexplorer.tables import SCALES, TRANSFORMS, Table

_USUAL = {"r": 0, "depth": "lens", "exact": "auto", "transpose": False}


def number_or_auto(word: str) -> int | float | str:
    return word if word == "auto" else int(word) if word.isdecimal() else float(word)


def add_setting_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("columns").add_argument
    add(
        "--columns",
        action="append",
        metavar="A,B",
        help="the columns to cluster (default: the measurements)",
    )
    add("--scale", choices=SCALES, help="how to scale them (default: auto)")
    add(
        "--transforms",
        action="append",
        metavar="[COLUMN=]KIND",
        help=f"for one column or for the rest; may be repeated. One of {', '.join(TRANSFORMS)}",
    )
    add("--gaps", choices=("fill", "drop"), help="fill gaps from similar rows, or drop the rows")
    add("--classes", metavar="COLUMN", help="known classes to score the clusters against")
    add("--known", metavar="COLUMN", help="a few rows' labels, to choose and name the clusters by")
    add("--weights", metavar="COLUMN", help="row weights: counts of identical rows, or fractions")

    add = parser.add_argument_group("clustering").add_argument
    add(
        "--metric",
        metavar="NAME",
        help="auto (default), euclidean, diffusion, cosine, manhattan, haversine or precomputed",
    )
    add("--neighbours", type=int, metavar="K", help="each row's links in the diffusion distance")
    add("--diffusion-time", type=float, metavar="STEPS", help="the length of its walks")
    add(
        "--diffusion-view",
        metavar="NAME",
        help="its view of the columns: components, leading, standardised, local, whitened, curves",
    )
    add("--q", type=number_or_auto, help="the quantile of distances that sets tau (default: auto)")
    add("--s", type=number_or_auto, help="the neighbours open to each step (default: auto)")
    add("--r", type=float, help="also step to any row within this distance (default: 0)")
    add("--tau", type=float, help="tau itself, in scaled units, in place of --q")
    add(
        "--depth",
        metavar="NAME",
        help="lens (default), spherical, skeleton, simplicial, halfspace or halfregion",
    )
    add("--beta", type=float, help="the beta of the skeleton depth (default: 2)")
    add(
        "--prominence",
        type=float,
        metavar="SCORE",
        help="merge modes less prominent than this",
    )
    add("--n-clusters", type=int, metavar="K", help="look for this many clusters")
    add("--min-cluster-size", type=int, metavar="ROWS", help="merge clusters smaller than this")
    add("--outliers", type=float, metavar="SHARE", help="mark this share of the rows as noise, -1")
    add("--edits", metavar="TEXT", help="repeat the edits of an earlier run, as it printed them")
    add(
        "--exact",
        action=argparse.BooleanOptionalAction,
        help="never use a reference sample, or always where there are more rows than it holds",
    )
    add(
        "--reference-size",
        type=int,
        metavar="ROWS",
        help="the size of a large table's reference sample",
    )
    add(
        "--seed",
        type=int,
        dest="random_state",
        metavar="N",
        help="the seed of any sampling (default: 0)",
    )


def settings_from(args: argparse.Namespace, table: Table) -> dict[str, Any]:
    from ldexplorer.analysis.internal import SETTING_NAMES  # loads the engine, unlike --help

    settings = {name: value for name in SETTING_NAMES if (value := getattr(args, name)) is not None}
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
