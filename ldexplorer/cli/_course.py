"""``ldexplorer course``: the lessons as a static site."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

from ldexplorer._common.files import write_atomically
from ldexplorer._common.wording import counted, quoted
from ldexplorer.cli._flags import add_flag, add_reading_flags, reading_options
from ldexplorer.cli._terminal import say
from ldexplorer.tables import read_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Example: ldexplorer course -o site week1.toml --table survey.csv"
    add = partial(add_flag, parser)
    add("lessons LESSON.toml", "your own lessons, in order", nargs="*", type=Path)
    add("-o --output FOLDER", "where to write it", required=True, type=Path)
    add(
        "--table FILE",
        "your table, for lessons that name no example; the site shows its points to anyone",
    )
    add("--only-mine", "leave out the lessons that come with ldexplorer")
    add_reading_flags(parser)


def run(args: argparse.Namespace) -> None:
    from ldexplorer.ui.internal import LESSON_SUFFIX, NO_LESSON, lessons, read_lesson, site_files

    chosen: dict[str, Any] = {} if args.only_mine else dict(lessons())
    for path in args.lessons:
        if path.stem.casefold() in map(str.casefold, chosen):
            raise ValueError(f"Two lessons would be called {quoted(path.stem)}. Rename {path}.")
        try:
            chosen[path.stem] = read_lesson(path.read_bytes())
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
    table = args.table and read_table(args.table, **reading_options(args))
    if args.table and all(lesson.settings.get("data") for lesson in chosen.values()):
        chosen.setdefault("table", NO_LESSON._replace(title=table.name or "Your table"))
    if not chosen:
        raise ValueError("--only-mine leaves no lessons. Name a lesson file, or give a --table.")
    folder, index = args.output.expanduser(), args.output.expanduser() / "index.html"
    if index.exists() and b"const COURSE" not in index.read_bytes():
        raise ValueError(f"{index} is some other page, and would be lost. Choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    say([f"Computing {counted(len(chosen), 'lesson')}…"])
    files = site_files(chosen, table)
    for name, text in files.items():
        write_atomically(folder / name, text.encode())
    # A lesson that was taken out must not leave its table on the web.
    for path in folder.glob(f"*{LESSON_SUFFIX}"):
        if not any(path.samefile(folder / name) for name in files):
            path.unlink()
    say([f"Open {index}, or copy the folder to any web host."])
    if args.table:
        say([f"Warning: anyone who opens the site can read the points of {quoted(args.table)}."])
