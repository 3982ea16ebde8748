"""``ldexplorer study``: replicated simulations, beside the paper's figures."""

import argparse
import os
import sys
from functools import partial
from pathlib import Path
from typing import Any

from ldexplorer._common.files import write_atomically
from ldexplorer.cli._flags import add_flag, number_or_word
from ldexplorer.cli._terminal import progress_bar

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
    add = partial(add_flag, parser)
    add(
        "--paper",
        "run the paper's own settings: its main tables with Iris and Seeds, or all tables; "
        "--data, --methods and --n then keep only those rows",
        nargs="?",
        const="main",
        choices=["main", "all"],
    )
    for name, meaning in _LISTS.items():
        add(f"--{name} {name.upper()}", meaning, nargs="+", action="extend")
    add("--r R", "the neighbours' radius (default: 0.05)", type=float)
    add("--replications REPLICATIONS", "samples (default: 100)", type=int, default=100)
    add("--seed SEED", "the first sample's seed (default: 0)", type=int, default=0)
    add("-o --output CSV", "save the table as CSV", type=Path)
    add("--trials CSV", "save every sample's scores", type=Path)
    either = partial(add_flag, parser.add_mutually_exclusive_group())
    either(
        "--journal FILE",
        "where finished trials are kept, so that a study resumes (default: %(default)s)",
        type=Path,
        default=Path("ldexplorer-study.jsonl"),
    )
    either("--no-journal", "neither read nor write one")
    either = partial(add_flag, parser.add_mutually_exclusive_group())
    either("--jobs JOBS", "processes; -1 for one per core", type=int, default=1)
    either("--scheduler ADDRESS", "run on this Dask scheduler")
    add("--quiet", "show no progress")


def run(args: argparse.Namespace) -> None:
    from ldexplorer.studies import reproduce_paper, run_study  # slow, and --help needs none of it

    journal = None if args.no_journal else args.journal
    _check_destinations([path for path in (args.output, args.trials, journal) if path])
    options: dict[str, Any] = {
        name: [number_or_word(word) for text in texts for word in text.replace(",", " ").split()]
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
        with progress_bar([], lasting=True, hidden=args.quiet) as progress:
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


def _check_destinations(paths: list[Path]) -> None:
    """Find a wrong path before hours of work, not after."""
    if len({path.resolve() for path in paths}) < len(paths):
        raise ValueError("--output, --trials and --journal must name different files.")
    for path in paths:
        if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
            raise ValueError(f"Cannot write {path}. Name a file in a folder that you can write to.")
