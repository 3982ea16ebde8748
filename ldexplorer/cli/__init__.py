"""The ``ldexplorer`` command."""

import argparse
import atexit
import errno
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from ldexplorer import __version__

__all__ = ["main"]

# Each has a module ``_<name>`` with ``add_arguments(parser)`` and ``run(args)``.
_COMMANDS = {
    "serve": "open the dashboard (the default command)",
    "cluster": "cluster a table and write it out with its labels",
    "course": "write the lessons as a site that needs no server",
    "study": "repeat the paper's simulations",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def _parse(words: list[str]) -> argparse.Namespace:
    if not words or words[0] not in (*_COMMANDS, "-h", "--help", "--version"):
        words = ["serve", *words]
    parser = _Parser(prog="ldexplorer", description="Clustering by local depth.")
    parser.add_argument("--version", action="version", version=f"ldexplorer {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == words[0]:
            module = import_module(f"ldexplorer.cli._{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser.parse_args(words)


def _is_closed_pipe(error: Exception) -> bool:
    """Windows calls it an invalid argument, as it does a bad file name, but names no file."""
    if sys.platform == "win32" and isinstance(error, OSError) and error.errno == errno.EINVAL:
        return error.filename is None
    return isinstance(error, BrokenPipeError)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status. A failure prints its cause on one line."""
    if argv is None:
        # The process is ours. Searching what imports made for garbage, as they run and again on
        # leaving, would take a fifth of a small table's time.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Windows gives a pipe or a file the local encoding, which lacks most letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    args = _parse(list(sys.argv[1:] if argv is None else argv))
    try:
        args.run(args)
    except (ValueError, OSError) as error:
        if _is_closed_pipe(error):
            # The reader left early, as `head` does: keep Python from complaining at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        print("ldexplorer: " + " ".join(str(error).splitlines()), file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("ldexplorer: interrupted", file=sys.stderr)
        return 130
    return 0
