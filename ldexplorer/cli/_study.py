"""``ldexplorer study``: replicated simulations, beside the paper's figures."""

import argparse
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ldexplorer._common.files import write_atomically
from ldexplorer._common.progress import Progress

_LISTS = {
    "data": "examples by name (default: the paper's twelve densities)",
    "methods": "lens (default), simplicial or another depth, kernel, hierarchical, hdbscan",
    "n": "sample sizes (default: 1000)",
    "q": "quantiles, or auto (default: 0.05)",
    "s": "numbers of neighbours, or auto (default: 30)",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Lists take commas or spaces, and every combination is run. Example: "
        "ldexplorer study --data fountain,bimodal --methods lens,kernel --n 500,1000 --q 0.05,0.1"
    )
    parser.add_argument(
        "--paper",
        nargs="?",
        const="main",
        choices=["main", "all"],
        help="run the paper's own settings: its main tables with Iris and Seeds, or all tables; "
        "--data, --methods and --n then keep only those rows",
    )
    for name, meaning in _LISTS.items():
        parser.add_argument(f"--{name}", nargs="+", action="extend", help=meaning)
    parser.add_argument("--r", type=float, help="the neighbours' radius (default: 0.05)")
    parser.add_argument("--replications", type=int, default=100, help="samples (default: 100)")
    parser.add_argument("--seed", type=int, default=0, help="the first sample's seed (default: 0)")
    parser.add_argument("-o", "--output", type=Path, metavar="CSV", help="save the table as CSV")
    parser.add_argument("--trials", type=Path, metavar="CSV", help="save every sample's scores")
    journal = parser.add_mutually_exclusive_group()
    journal.add_argument(
        "--journal",
        type=Path,
        default=Path("ldexplorer-study.jsonl"),
        metavar="FILE",
        help="where finished trials are kept, so that a study resumes (default: %(default)s)",
    )
    journal.add_argument("--no-journal", action="store_true", help="neither read nor write one")
    workers = parser.add_mutually_exclusive_group()
    workers.add_argument("--jobs", type=int, default=1, help="processes; -1 for one per core")
    workers.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def run(args: argparse.Namespace) -> None:
    from ldexplorer.studies import reproduce_paper, run_study  # slow, and --help needs none of it

    journal = None if args.no_journal else args.journal
    _check_destinations([path for path in (args.output, args.trials, journal) if path])
    options: dict[str, Any] = {
        name: [_value(word) for text in texts for word in text.replace(",", " ").split()]
        for name in _LISTS
        if (texts := getattr(args, name))
    }
    if args.r is not None:
        options["r"] = args.r
    if args.paper:
        if options.keys() & {"q", "s", "r"}:
            raise ValueError("--paper sets q, s and r itself. Leave it out to choose your own.")
        options["appendix"] = args.paper == "all"
    try:
        with _progress_bar(hidden=args.quiet) as progress:
            study = (reproduce_paper if args.paper else run_study)(
                **options,
                replications=args.replications,
                seed=args.seed,
                journal=journal,
                n_jobs=args.jobs,
                scheduler=args.scheduler,
                progress=progress,
            )
    except KeyboardInterrupt:
        if journal:
            print(f"Finished trials are in {journal}; the same command resumes.", file=sys.stderr)
        raise
    for path, frame in ((args.output, study.summary), (args.trials, study.trials)):
        if path:
            write_atomically(path, frame.to_csv(index=False).encode())
    print(study)


def _value(word: str) -> int | float | str:
    for kind in (int, float):
        try:
            return kind(word)
        except ValueError:
            continue
    return word


def _check_destinations(paths: list[Path]) -> None:
    """Find a wrong path before hours of work, not after."""
    if len({path.resolve() for path in paths}) < len(paths):
        raise ValueError("--output, --trials and --journal must name different files.")
    for path in paths:
        if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
            raise ValueError(f"Cannot write {path}. Name a file in a folder that you can write to.")


@contextmanager
def _progress_bar(*, hidden: bool) -> Iterator[Progress]:
    with ExitStack() as stack:
        bars: list[tqdm] = []

        def show(fraction: float, stage: str) -> None:
            if not bars:
                # Starting from what is already done keeps a resumed study's estimate honest.
                bar = tqdm(
                    desc=stage,
                    total=1.0,
                    initial=fraction,
                    bar_format="{desc} |{bar}| {elapsed} so far, {remaining} to go",
                    mininterval=0.2 if sys.stderr.isatty() else 10,
                    miniters=0,
                    smoothing=0,
                    disable=hidden,
                )
                bars.append(stack.enter_context(bar))
            bars[0].set_description_str(stage, refresh=False)
            bars[0].update(fraction - bars[0].n)

        yield show
