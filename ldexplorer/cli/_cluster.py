"""``ldexplorer cluster``: a table in, and the same table with its clusters out."""

from __future__ import annotations

import argparse
import os
import stat
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ldexplorer._common.files import write_atomically
from ldexplorer._common.progress import watched
from ldexplorer._common.wording import counted, distinct_names, listed, quoted
from ldexplorer.cli import _flags as flags
from ldexplorer.cli._terminal import print_bytes, progress_bar, say
from ldexplorer.tables import Table, label_table, read_table, write_table
from ldexplorer.tables.internal import csv_pieces, format_of, read_like

if TYPE_CHECKING:
    from ldexplorer.analysis import TableClustering

_TABLE_OUTPUTS, _OTHER_OUTPUTS = ("output", "describe", "rules"), ("report", "save")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Example: ldexplorer cluster customers.csv -o labelled.csv --report groups.html"
    add = partial(flags.add_flag, parser)
    add("file FILE", "a table or a saved exploration; - for standard input")
    add("-o --output OUT", "a .csv, .tsv, .xlsx or .parquet file (default: CSV on standard output)")
    add("--labels-only", "write only the cluster column; much faster for large tables")
    add("--preview", "show how the file is read, and stop")
    add("--report PAGE.html", "also write a page with the map and the profiles")
    add("--describe OUT", "also write a table of what sets each cluster apart")
    add("--rules OUT", "also write a table with a short rule for each cluster")
    add("--membership", "add each row's membership of every cluster")
    add("--save SAVED.ldx", "also save the table, settings and names")
    add("--name K=TEXT", "name cluster K; may be repeated", action="append")
    # These two share one list, since each edit renumbers the clusters for the next.
    edit = partial(add, action="append", dest="steps", default=[])
    edit("--merge K,L", "make these clusters one; may be repeated", type=lambda t: ("--merge", t))
    edit("--split K[=PARTS]", "divide cluster K; may be repeated", type=lambda t: ("--split", t))
    add("--levels", "also write the coarser and finer levels")
    add(
        "--like SAVED.ldx", "give FILE's rows saved clusters; FILE may be a folder of Parquet files"
    )
    flags.add_setting_flags(parser)
    flags.add_reading_flags(parser)


def run(args: argparse.Namespace) -> None:
    args.output = None if args.output == "-" else args.output
    _check_destinations(args)
    if args.levels and (args.like or args.labels_only):
        raise ValueError("--levels does not go with --like or --labels-only. Leave one out.")
    if os.path.isdir(args.file) and (args.describe or args.rules or args.report or args.save):
        raise ValueError(
            "A folder is only labelled. Ask for the other outputs in a run of their own."
        )
    source = sys.stdin.buffer if args.file == "-" else args.file
    options = flags.reading_options(args)
    # New rows are read later, as the saved ones were.
    is_new = args.like and not args.preview
    table = read_table(args.like) if is_new else read_table(source, **options)
    notes = [] if is_new else [_summary(table)]
    if args.preview:
        notes += table.notes
        for name, kind in table.kinds.items():
            notes.append(f"  {quoted(name)}: {table.unselected.get(name, 'selected')} [{kind}]")
        say(notes)
        print_bytes(csv_pieces(table.frame.head(10)))
        return

    # These load the compiled engine, which --help and --preview do not need.
    from ldexplorer.analysis import cluster_table
    from ldexplorer.analysis.internal import Placement, labelled_frame
    from ldexplorer.cli._summary import choice_lines, cluster_lines, placed_lines, score_line

    with progress_bar(notes) as progress, watched(progress):
        found = cluster_table(table, **flags.settings_from(args, table))
        for flag, text in args.steps:
            found = _edited(found, flag, text)
        found = found.named(_names(args.name)) if args.name else found
        if is_new and os.path.isdir(os.path.expanduser(args.file)):
            from ldexplorer.cli._folders import place_folder

            notes += place_folder(found, args.file, args.output, args.labels_only)
            return say(notes)
        if is_new:
            table = read_like(found.features, table, source, **options)
            notes.append(_summary(table))
        notes += [*found.notes, *cluster_lines(found, describe=not args.labels_only)]
        placed = Placement(found, table) if args.like else None
        labels = placed.frame["cluster"].to_numpy() if placed else found.labels
        if placed:
            notes += [*table.notes, *placed_lines(placed)]
        if (classes := found.settings.get("classes")) and classes in table.frame:
            notes.append(score_line(table, classes, labels))
        if found.reasons and not args.like:
            notes += choice_lines(found)
        if args.labels_only:
            rows = np.flatnonzero(labels >= 0) if placed else found.features.rows
            result = label_table(table, rows, labels[rows]).iloc[:, -1].to_frame("cluster")
        elif placed:
            result = placed.labelled(table)
        else:
            result = labelled_frame(found, with_levels=args.levels)
        if args.membership and not placed:
            names = distinct_names((f"membership {k}" for k in range(found.n_clusters)), result)
            result = result.assign(**dict(zip(names, found.membership.T, strict=True)))
        added = [] if args.labels_only else result.columns[table.frame.shape[1] :]
        if any(name.endswith(")") for name in added):
            notes.append(f"The new columns are {listed(map(quoted, added), 9)}.")
        if args.describe:
            write_table(found.describe(), args.describe)
        if args.rules:
            write_table(found.rules(), args.rules)
        if args.report:
            write_atomically(args.report, found.report().encode())
        if args.save:
            found.save(args.save)
    if args.output is None:
        print_bytes(csv_pieces(result))
    else:
        write_table(result, args.output)
    say(notes)


def _summary(table: Table) -> str:
    rows, columns = table.frame.shape
    return f"Read {counted(rows, 'row')} and {counted(columns, 'column')}: {table.detected}."


def _edited(found: TableClustering, flag: str, text: str) -> TableClustering:
    words = text.split("," if flag == "--merge" else "=", -1 if flag == "--merge" else 1)
    if not all(word.strip().isdecimal() for word in words):
        example = "0,2" if flag == "--merge" else "1 or 1=3"
        raise ValueError(f"{flag} takes clusters' numbers, as in {example}, not {quoted(text)}.")
    numbers = list(map(int, words))
    return found.merged(numbers) if flag == "--merge" else found.split(*numbers)


def _names(texts: list[str]) -> dict[int, str]:
    pairs = [text.partition("=") for text in texts]
    for cluster, sign, _ in pairs:
        if not (sign and cluster.isdecimal()):
            raise ValueError(f"--name takes a cluster's number, as in 0=small, not {cluster!r}.")
    return {int(cluster): name for cluster, _, name in pairs}


def _check_destinations(args: argparse.Namespace) -> None:
    """Find a wrong path before the work, not after."""
    read = [_file_status(source, sys.stdin) for source in (args.file, args.like) if source]
    paths = {k: path for k in (*_TABLE_OUTPUTS, *_OTHER_OUTPUTS) if (path := getattr(args, k))}
    for output in {"output": "-", **paths}.values():
        written = _file_status(output, sys.stdout)
        regular = (status for status in read if status and stat.S_ISREG(status.st_mode))
        if written and any(os.path.samestat(status, written) for status in regular):
            raise ValueError("The output would overwrite the input. Name another file.")
    places = {kind: Path(os.path.expanduser(path)) for kind, path in paths.items()}
    if len({os.path.realpath(place) for place in places.values()}) < len(places):
        raise ValueError("Two outputs would go to one file. Give each a name of its own.")
    for kind, place in places.items():
        if kind in _TABLE_OUTPUTS:
            format_of(place)
        if place.is_dir() or not (place.exists() or os.access(place.parent, os.W_OK)):
            raise ValueError(
                f"Cannot write {paths[kind]}. Name a file in a folder that you can write to."
            )


def _file_status(path: str, stream: Any) -> os.stat_result | None:
    try:
        return os.stat(stream.fileno() if path == "-" else os.path.expanduser(path))
    except (OSError, ValueError):
        return None
