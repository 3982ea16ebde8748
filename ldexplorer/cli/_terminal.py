"""What a command shows: a table on standard output, and notes and progress on standard error."""

import re
import shlex
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from ldexplorer._common.progress import Progress

_QUIET_SECONDS = 2.0
_PASSING_BAR = "{desc} {percentage:3.0f}% |{bar}| {elapsed}"
_LASTING_BAR = "{desc} |{bar}| {elapsed} so far, {remaining} to go"


def print_bytes(pieces: Iterable[bytes]) -> None:
    for piece in pieces:
        # Bytes, so that the output is UTF-8 whatever the locale. A pipe may take only some.
        rest = memoryview(piece)
        while rest:
            rest = rest[sys.stdout.buffer.write(rest) :]
    sys.stdout.buffer.flush()


def command_line(words: list[str]) -> str:
    """The words as they must be typed here: into cmd.exe on Windows, else into a POSIX shell."""
    return " ".join(map(_quoted_for_cmd, words)) if sys.platform == "win32" else shlex.join(words)


def _quoted_for_cmd(word: str) -> str:
    if re.fullmatch(r"[\w+=:,./*-]+", word):
        return word
    if word.count("%") > 1:  # %name% is a variable even inside quotes
        return "^%".join(part and _quoted_for_cmd(part) for part in word.split("%"))
    # Backslashes are doubled only before a quote. A quote is doubled, as cmd.exe knows no \".
    return '"' + re.sub(r'(\\+)(?="|\Z)', r"\1\1", word).replace('"', '""') + '"'


def say(notes: list[str]) -> None:
    """Print and forget the notes. Control codes in users' text must not reach the terminal."""
    for note in notes:
        print("".join(c if c.isprintable() else " " for c in note), file=sys.stderr)
    notes.clear()


@contextmanager
def progress_bar(
    notes: list[str], lasting: bool = False, hidden: bool = False
) -> Iterator[Progress]:
    """Shows the notes so far, then a bar, once work proves long. A quick failure stays one line.

    A ``lasting`` bar, for work of hours, shows at once, tells the time left, and stays at the end.
    """
    due = time.monotonic() + (0 if lasting else _QUIET_SECONDS)
    seconds_in_log = 10 if lasting else 5
    bar: Any = None

    def show(fraction: float, stage: str) -> None:
        nonlocal bar
        if hidden or time.monotonic() < due:
            return
        if bar is None:
            from tqdm import tqdm

            say(notes)
            bar = tqdm(
                desc=stage,
                total=1.0,
                initial=fraction,  # keeps a resumed study's estimate honest
                bar_format=_LASTING_BAR if lasting else _PASSING_BAR,
                mininterval=0.2 if sys.stderr.isatty() else seconds_in_log,
                miniters=0,
                smoothing=0,
                leave=lasting,
            )
        bar.set_description_str(stage, refresh=False)
        bar.update(fraction - bar.n)

    try:
        yield show
    finally:
        if bar is not None:
            bar.close()
            if not (lasting or sys.stderr.isatty()):
                print(file=sys.stderr)  # In a log, a carriage return does not end the line.
