"""Reading new rows as a fitted table was read."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from ldexplorer._common.wording import listed, quoted
from ldexplorer.tables._shared.answers import folded
from ldexplorer.tables._shared.kinds import DATES, kind_of
from ldexplorer.tables._shared.limits import DEFAULT_LIMITS, read_stream
from ldexplorer.tables._shared.record import Reading
from ldexplorer.tables._shared.table import Table
from ldexplorer.tables.preparing._coding import Category, Options
from ldexplorer.tables.preparing._features import Features
from ldexplorer.tables.reading import checked_options, read_source


def read_like(features: Features, fitted: Table, source: Any, **given: Any) -> Table:
    """New rows, read with the fitted table's options, kinds and units. ``given`` options win.

    The new file may be laid out otherwise, so those options are dropped that lose the columns.
    """
    if hasattr(source, "fileno"):  # a stream can be read only once
        source = read_stream(source, DEFAULT_LIMITS, "file_bytes")
    numeric = set(fitted.numeric).intersection(features.columns)
    kinds = {
        name: "duration" if kind == "duration" else "measurement" if name in numeric else "text"
        for name in features.columns
        if (kind := kind_of(fitted, name)) not in (*DATES, "embedding", "tick")
    }

    def read(options: dict[str, Any]) -> Table:
        options = checked_options(**(options | given))
        return read_source(
            source, None, Reading(options, kinds=dict(kinds), units=dict(fitted.units))
        )

    *others, plainest = _option_sets({**fitted.saved_options, **fitted.options})
    for options in others:
        with suppress(ValueError):
            table = read(options)
            if set(features.columns) <= set(table.frame) and numeric <= set(table.numeric):
                return table
    return read(plainest)


def _option_sets(saved: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """All of the options, and then ever fewer, down to the missing values alone."""
    options = {name: value for name, value in saved.items() if name != "kinds"}
    yield options
    for names in (
        ("sheet", "block", "header"),
        ("encoding", "delimiter", "decimal"),
        ("transpose", "wide"),
        ("rename",),
    ):
        if options.keys() & names:
            yield (options := {k: v for k, v in options.items() if k not in names})


def unseen_levels(features: Features, new: Table) -> list[str]:
    """A sentence for each category in which new rows have levels that no fitted row had."""
    notes = []
    for coder in features._recipe.coders:
        if isinstance(coder, Category | Options) and coder.column in new.frame:
            seen = set(map(folded, coder.found_in(features._frame[coder.column])))
            levels = coder.found_in(new.frame[coder.column])
            if unseen := [quoted(level) for level in levels if folded(level) not in seen]:
                notes.append(
                    f"Column {quoted(coder.column)} has unseen levels, which count for no "
                    f"cluster: {listed(unseen)}."
                )
    return notes
