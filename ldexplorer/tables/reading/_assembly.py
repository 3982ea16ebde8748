"""From a frame that was read to its `Table`, under the options that need no file."""

from dataclasses import asdict, replace

import pandas as pd

from ldexplorer._common.wording import listed, quoted
from ldexplorer.tables._shared.columns import is_vector, require_columns
from ldexplorer.tables._shared.kinds import KINDS, Use
from ldexplorer.tables._shared.record import Reading, renamed_settings, with_names
from ldexplorer.tables._shared.table import Detected, Roles, Table
from ldexplorer.tables.reading._frames import plain_columns
from ldexplorer.tables.reading._kinds import assign_roles, kinds_before_plans, overruled
from ldexplorer.tables.reading._missing import blank_missing, offer_missing
from ldexplorer.tables.reading._reshaping import offer_wide, spread_wide, transposed
from ldexplorer.tables.reading._summary import summarise

_NEED_NO_FILE = ("missing", "transpose", "wide", "rename", "kinds")
_PASSED_OVER = "Not selected at first"


def assemble(frame: pd.DataFrame, name: str | None, reading: Reading) -> Table:
    options = reading.options
    frame = _retyped(frame, reading)
    blank_missing(frame, reading)
    if options.get("transpose"):
        frame = transposed(frame, assign_roles(frame, summarise(frame), reading), reading)
    if options.get("wide") and not reading.saved_options.get("wide"):
        frame = spread_wide(frame, assign_roles(frame, summarise(frame), reading), reading)
    summaries = summarise(frame)
    offer_missing(frame, summaries, reading)
    if (roles := reading.roles) is None:
        roles = assign_roles(frame, summaries, reading)
        offer_wide(frame, roles, reading)
    elif roles.kinds is None:
        kinds = kinds_before_plans(frame, summaries, roles, reading.settings.get("columns"))
        roles = roles._replace(kinds=kinds)
    frame, roles = _renamed(frame, roles, reading)
    if given := options.get("kinds"):  # It may use the columns' old names.
        names = {old: new for old, new in options.get("rename", {}).items() if old not in frame}
        roles = overruled(roles, frame, with_names(names, given))
    if not roles.numeric and not roles.categories:
        reading.notes.append("No column holds numbers, so there is nothing to cluster.")
    if passed_over := [name for name in roles.numeric if name in roles.unselected]:
        reasons = (f"{quoted(name)} ({roles.unselected[name]})" for name in passed_over)
        reading.notes.append(f"{_PASSED_OVER}: {listed(reasons, 10)}.")
    return Table(
        frame=frame,
        **roles._asdict(),
        notes=tuple(reading.notes),
        ambiguities=tuple(reading.ambiguities),
        detected=Detected(**reading.detected),
        name=name,
        options=reading.options,
        settings=reading.settings,
        as_typed=reading.as_typed,
        originals=reading.originals,
        units={name: unit for name, unit in reading.units.items() if name in frame},
        saved_options=reading.saved_options,
        saved_labels=reading.saved_labels,
        index=reading.index,
    )


def read_again(table: Table, reading: Reading) -> Table:
    """A table under those options that need no file, and that it has not been given yet."""
    had = table.options
    new = {k: v for k, v in reading.options.items() if k in _NEED_NO_FILE and v != had.get(k)}
    if not new:
        return table
    roles = Roles(*(getattr(table, field) for field in Roles._fields))
    reading = Reading(new, reading.limits, asdict(table.detected), roles=roles, index=table.index)
    reading.notes = [note for note in table.notes if not note.startswith(_PASSED_OVER)]
    for field in ("as_typed", "originals", "settings", "units", "saved_options"):
        setattr(reading, field, dict(getattr(table, field)))
    reading.row_names = table.row_names
    again = assemble(table.frame.copy(deep=False), table.name, reading)
    names, earlier = new.get("rename", {}), had.get("rename", {})
    merged = {
        "rename": earlier | with_names({now: old for old, now in earlier.items()}, names),
        "kinds": with_names(names, had.get("kinds", {})) | new.get("kinds", {}),
    }
    return replace(again, options={**had, **new, **{k: v for k, v in merged.items() if v}})


def _retyped(frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """A table that was read earlier, with numbers read from the words that are said to be such."""
    kinds = reading.options.get("kinds", {}) if reading.roles else {}
    words = {
        name: frame[name].astype(object)
        for name, kind in kinds.items()
        if name in frame and frame[name].dtype.kind == "O" and not is_vector(frame[name])
        if KINDS[kind].use is Use.MEASURE
    }
    if not words:
        return frame
    reading.kinds |= kinds
    return frame.assign(**plain_columns(words, reading))


def _renamed(frame: pd.DataFrame, roles: Roles, reading: Reading) -> tuple[pd.DataFrame, Roles]:
    """With the rename option applied to the frame and to all that names its columns."""
    given = reading.options.get("rename", {})
    # A table that has been renamed before, such as a saved one, is left as it is.
    names = {old: new for old, new in given.items() if old in frame or new not in frame}
    if not names:
        return frame, roles
    require_columns(frame, names)
    frame = frame.rename(columns=names)
    if clashes := frame.columns[frame.columns.duplicated()].tolist():
        raise ValueError(f"Two columns would be called {quoted(clashes[0])}. Choose another name.")
    if not all(name.strip() for name in names.values()):
        raise ValueError("A column's new name is empty. Give it some text.")
    for field in ("as_typed", "originals", "units"):
        setattr(reading, field, with_names(names, getattr(reading, field)))
    reading.settings = renamed_settings(reading.settings, names)
    return frame, Roles(*(with_names(names, part) for part in roles))
