"""``ldexplorer cluster``: a table in, and the same table with its clusters out."""

import argparse
import csv
import os
import stat
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from ldexplorer._base.progress import watched
from ldexplorer._base.wording import counted, listed, quoted
from ldexplorer.cli._reading import add_reading_arguments, reading_options
from ldexplorer.tables import SCALES, Features, Table, label_table, prepare, read_table, write_table
from ldexplorer.tables.internal import format_of, require_column

_PARAMETERS = (
    *("q", "s", "r", "depth", "tau", "beta", "prominence", "n_clusters", "min_cluster_size"),
    *("exact", "reference_size", "random_state"),
)
# A flag also sets aside the saved setting that would overrule it.
_RIVALS = {"q": "tau", "prominence": "n_clusters", "n_clusters": "prominence"}
_QUIET_SECONDS = 2.0
_MOST_LISTED = 20


def number_or_auto(word: str) -> int | float | str:
    return word if word == "auto" else int(word) if word.isdecimal() else float(word)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Example: ldexplorer cluster iris.csv --q 0.05 --s 30 -o labelled.csv"
    add = parser.add_argument
    add("file", metavar="FILE", help="a table or a saved exploration; - for standard input")
    add(
        "-o",
        "--output",
        metavar="OUT",
        help="a .csv, .tsv, .xlsx or .parquet file (default: CSV on standard output)",
    )
    add(
        "--labels-only",
        action="store_true",
        help="write only the cluster column; much faster for large tables",
    )
    add("--preview", action="store_true", help="show how the file is read, and stop")

    add = parser.add_argument_group("columns").add_argument
    add(
        "--columns",
        action="append",
        metavar="A,B",
        help="the columns to cluster (default: the measurements)",
    )
    add("--scale", choices=SCALES, help="how to scale them (default: auto)")
    add("--classes", metavar="COLUMN", help="known classes to score the clusters against")

    add = parser.add_argument_group("clustering").add_argument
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
    add("--n-clusters", type=int, metavar="K", help="merge down to this many clusters")
    add("--min-cluster-size", type=int, metavar="ROWS", help="merge clusters smaller than this")
    add("--exact", action="store_true", default=None, help="never use a reference sample")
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
    add_reading_arguments(parser)


def run(args: argparse.Namespace) -> None:
    output = None if args.output == "-" else args.output
    _check_destination(args.file, output)
    table = read_table(sys.stdin.buffer if args.file == "-" else args.file, **reading_options(args))
    rows, columns = table.frame.shape
    notes = [
        f"Read {counted(rows, 'row')} and {counted(columns, 'column')}: {table.detected}.",
        *table.notes,
    ]
    if args.preview:
        _preview(table, notes)
        return
    settings = _settings(args, table)
    features = _features(table, settings)
    chosen = listed(map(quoted, features.columns), _MOST_LISTED)
    notes += [f"Clustering on {chosen}; scaling: {features.scale}.", *features.notes]

    from ldexplorer.clustering import LocalDepthClustering  # slow, and --help needs none of it

    model = LocalDepthClustering()
    model.set_params(**{name: settings[name] for name in _PARAMETERS if name in settings})
    with _Reporter(notes) as reporter, watched(reporter):
        model.fit(features.X, progress=reporter)
        notes += [*model.notes_, *_summary(model, features)]
        if "classes" in settings:
            notes.append(_scores(table, settings["classes"], features, model.labels_))
        if args.labels_only:
            result = (
                label_table(table, features.rows, model.labels_).iloc[:, -1].to_frame("cluster")
            )
        else:
            result = label_table(
                table,
                features.rows,
                model.labels_,
                depth=model.depth_,
                density=model.density_,
                mode_indices=model.mode_indices_,
            )
            if {"cluster", "depth", "density", "mode"} & set(table.frame):
                notes.append(
                    f"The new columns are {listed(map(quoted, result.columns[columns:]))}."
                )
    if output is None:
        _print_csv(result)
    else:
        write_table(result, output)
    _say(notes)


def _check_destination(source: str, output: str | None) -> None:
    """Find a wrong path before the work, not after."""
    read, written = _file_status(source, sys.stdin), _file_status(output or "-", sys.stdout)
    if read and written and stat.S_ISREG(read.st_mode) and os.path.samestat(read, written):
        raise ValueError("The output would overwrite the input. Name another file with -o.")
    if output is not None:
        format_of(output)
        path = Path(os.path.expanduser(output))
        if path.is_dir() or not (path.exists() or os.access(path.parent, os.W_OK)):
            raise ValueError(
                f"Cannot write {output}. Name a file in a folder that you can write to."
            )


def _file_status(path: str, stream: Any) -> os.stat_result | None:
    try:
        return os.stat(stream.fileno() if path == "-" else os.path.expanduser(path))
    except (OSError, ValueError):
        return None


def _settings(args: argparse.Namespace, table: Table) -> dict[str, Any]:
    """The flags, over the settings of a saved exploration."""
    keys = (*_PARAMETERS, "columns", "classes", "scale")
    flags = {key: value for key in keys if (value := getattr(args, key)) is not None}
    overruled = {_RIVALS.get(key) for key in flags}
    saved = {
        k: v for k in keys if (v := table.settings.get(k)) not in (None, "") and k not in overruled
    }
    for key, value in saved.items():
        if not isinstance(value, list if key == "columns" else str | int | float):
            raise ValueError(
                f"The saved setting {key} is {quoted(value)}. Save the exploration again."
            )
    if "columns" in flags:
        flags["columns"] = [name for text in flags["columns"] for name in _names(text, table)]
    return saved | flags


def _names(text: str, table: Table) -> list[str]:
    """Names between commas. One that holds a comma is quoted, or has a flag to itself."""
    if text in table.frame:
        return [text]
    names = next(csv.reader([text.replace("\n", " ")], skipinitialspace=True), [])
    return [name if name in table.frame else name.strip() for name in names]


def _features(table: Table, settings: dict[str, Any]) -> Features:
    columns = settings.get("columns")
    if "classes" in settings:
        require_column(table, settings["classes"])
        if columns is None and settings["classes"] in table.features:
            columns = [name for name in table.features if name != settings["classes"]]
    return prepare(table, columns, scale=settings.get("scale", "auto"))


def _summary(model: Any, features: Features) -> list[str]:
    q = "" if model.q_ is None else f"q = {model.q_}, "
    lines = [
        f"{counted(model.n_clusters_, 'cluster')} in {counted(len(features.rows), 'row')} "
        f"({q}s = {model.s_}, tau = {model.tau_:.6g})."
    ]
    sizes = np.bincount(model.labels_[model.labels_ >= 0])
    for label, index in enumerate(model.mode_indices_[:_MOST_LISTED]):
        values = zip(features.columns, features.original[index], strict=True)
        mode = listed((f"{name} = {value:.12g}" for name, value in values), _MOST_LISTED)
        row = features.rows[index]
        lines.append(
            f"  cluster {label}: {counted(sizes[label], 'row')}, mode at row {row}: {mode}"
        )
    if model.n_clusters_ > _MOST_LISTED:
        lines.append(f"  and {model.n_clusters_ - _MOST_LISTED:,} more")
    return lines


def _scores(table: Table, classes: str, features: Features, labels: np.ndarray) -> str:
    from sklearn.metrics import adjusted_rand_score

    from ldexplorer.metrics import hausdorff_distance, probability_distance

    codes = table.frame[classes].iloc[features.rows].factorize()[0]
    true, found = codes[codes >= 0], labels[codes >= 0]
    if not len(true):
        return f"No clustered row has a class in {quoted(classes)}, so there is no score."
    if true.max() + 1 > max(2, len(true) / 2):
        return f"Most values of {quoted(classes)} differ, unlike classes, so there is no score."
    return (
        f"Against {quoted(classes)} ({counted(len(true), 'row')}): "
        f"adjusted Rand index {adjusted_rand_score(true, found):.3f}, "
        f"Hausdorff distance {hausdorff_distance(true, found):.3f}, "
        f"distance in probability {probability_distance(true, found, eta=1.0):.3f}."
    )


def _preview(table: Table, notes: list[str]) -> None:
    for name in table.frame:
        notes.append(f"  {quoted(name)}: {table.unselected.get(name, 'selected')}")
    _say(notes)
    _print_csv(table.frame.head(10))


def _print_csv(frame: Any) -> None:
    from ldexplorer.tables.internal import csv_pieces

    for piece in csv_pieces(frame):
        # Bytes, so that the output is UTF-8 whatever the locale. A pipe may take only some.
        rest = memoryview(piece)
        while rest:
            rest = rest[sys.stdout.buffer.write(rest) :]
    sys.stdout.buffer.flush()


def _say(notes: list[str]) -> None:
    """Print and forget the notes. Control codes in users' text must not reach the terminal."""
    for note in notes:
        print("".join(c if c.isprintable() else " " for c in note), file=sys.stderr)
    notes.clear()


class _Reporter:
    """Shows the notes so far, then a bar, once work proves long. A quick failure stays one line."""

    def __init__(self, notes: list[str]) -> None:
        self._notes = notes
        self._start = time.monotonic()
        self._bar: tqdm | None = None

    def __call__(self, fraction: float, stage: str) -> None:
        if self._bar is None:
            if time.monotonic() - self._start < _QUIET_SECONDS:
                return
            _say(self._notes)
            self._bar = tqdm(
                desc=stage,
                total=1.0,
                initial=fraction,
                bar_format="{desc} {percentage:3.0f}% |{bar}| {elapsed}",
                mininterval=0.2 if sys.stderr.isatty() else 5,
                miniters=0,
                leave=False,
            )
        self._bar.set_description_str(stage, refresh=False)
        self._bar.update(fraction - self._bar.n)

    def __enter__(self) -> "_Reporter":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()
            if not sys.stderr.isatty():
                print(file=sys.stderr)  # In a log, a carriage return does not end the line.
