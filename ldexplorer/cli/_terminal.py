"""What a command shows: a table on standard output, and notes and progress on standard error."""

import re
import shlex
import sys
import time
from collections.abc import Iterable
from typing import Any

_QUIET_SECONDS = 2.0


def print_csv(frame: Any) -> None:
    from ldexplorer.tables.internal import csv_pieces

    print_bytes(csv_pieces(frame))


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


class Reporter:
    """Shows the notes so far, then a bar, once work proves long. A quick failure stays one line."""

    def __init__(self, notes: list[str]) -> None:
        self._notes = notes
        self._start = time.monotonic()
        self._bar: Any = None

    def __call__(self, fraction: float, stage: str) -> None:
        if self._bar is None:
            if time.monotonic() - self._start < _QUIET_SECONDS:
                return
            from tqdm import tqdm

            say(self._notes)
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

    def __enter__(self) -> "Reporter":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()
            if not sys.stderr.isatty():
                print(file=sys.stderr)  # In a log, a carriage return does not end the line.
