"""The names and kinds that the user gives to columns."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ldexplorer._common.wording import quoted
from ldexplorer.tables._shared.columns import is_vector, require_columns
from ldexplorer.tables._shared.kinds import KINDS, Use
from ldexplorer.tables._shared.record import Reading
from ldexplorer.tables._shared.table import Roles

if TYPE_CHECKING:
    import pandas as pd

_OF_COLUMNS = ("columns", "classes", "weights", "known", "transforms", "x", "y", "colour_column")


def given_kinds(frame: pd.DataFrame, reading: Reading) -> dict[str, str]:
    """The kinds option, by the columns' new names. It may use their old ones."""
    names = reading.options.get("rename", {})
    kinds = reading.options.get("kinds", {}).items()
    given = {name if name in frame else names.get(name, name): kind for name, kind in kinds}
    require_columns(frame, given)
    return given


def retyped(frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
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
    from ldexplorer.tables.reading._frames import plain_columns

    reading.kinds |= kinds
    return frame.assign(**plain_columns(words, reading))


def renamed(frame: pd.DataFrame, roles: Roles, reading: Reading) -> tuple[pd.DataFrame, Roles]:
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
        setattr(reading, field, _under(names, getattr(reading, field)))
    reading.settings = renamed_settings(reading.settings, names)
    return frame, Roles(*(_under(names, part) for part in roles))


def renamed_settings(settings: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    """Keywords of `cluster_table` and of the dashboard, for columns that have new names."""
    return {k: _under(names, v) if k in _OF_COLUMNS else v for k, v in settings.items()}


def _under(names: Mapping[str, str], part: Any) -> Any:
    """A column's name, a list of them or a mapping from them, with the new names."""
    if isinstance(part, dict):
        return {names.get(name, name): value for name, value in part.items()}
    if isinstance(part, list):
        return [_under(names, name) for name in part]
    return names.get(part, part) if isinstance(part, str) else part
