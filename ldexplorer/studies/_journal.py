"""The file in which a study keeps its finished trials, so that it can resume.

It is JSON Lines: a header, then one trial a line, only ever appended to.
"""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ldexplorer import __version__
from ldexplorer.studies._trials import Cell, Score, Trial

_HEADER = b'{"format": "ldexplorer-study", "version": 1}\n'


class Journal:
    """The scores so far. With no path they are kept in memory alone."""

    def __init__(self, path: str | os.PathLike[str] | None) -> None:
        self.scores: dict[Trial, Score] = {}
        self._path = None if path is None else Path(path)
        if self._path is not None:
            self._open(self._path)

    def add(self, scores: Mapping[Trial, Score]) -> None:
        self.scores.update(scores)
        if self._path is None:
            return
        records = (
            {**cell._asdict(), "seed": seed, **score._asdict(), "release": __version__}
            for (cell, seed), score in scores.items()
        )
        with self._path.open("ab") as file:
            file.write("".join(json.dumps(record) + "\n" for record in records).encode())

    def _open(self, path: Path) -> None:
        with path.open("a+b") as file:
            file.seek(0)
            start = file.read(len(_HEADER))
            if not _HEADER.startswith(start):
                raise ValueError(
                    f"{path} is not a study journal that this release can read, and is left as "
                    "it is. Name another file for the journal."
                )
            lines = file.readlines()
            file.write(_HEADER[len(start) :])
            if lines and not lines[-1].endswith(b"\n"):
                file.write(b"\n")
        for line in lines:
            # A line that an interruption cut short is a trial still to be run.
            with suppress(ValueError, KeyError, TypeError):
                record = json.loads(line)
                # Another release may cluster differently, and one table must not mix the two.
                if record["release"] == __version__:
                    trial = Trial(Cell(*(record[name] for name in Cell._fields)), record["seed"])
                    self.scores[trial] = Score(*(record[name] for name in Score._fields))
