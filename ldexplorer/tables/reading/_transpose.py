"""A table's columns as its rows, as when genes are in rows and the samples are to be clustered."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ldexplorer._common.wording import distinct_names, listed, quoted
from ldexplorer.tables._shared.columns import as_matrix, holds_numbers, spelled
from ldexplorer.tables._shared.limits import enforce_shape
from ldexplorer.tables._shared.record import Reading, name_columns
from ldexplorer.tables._shared.table import Roles
from ldexplorer.tables.reading._kinds.names import ID
from ldexplorer.tables.reading._text.notation import words_of

# A genome has more genes than a file may have columns, and they need no parsing here.
_MORE_COLUMNS = 5


def transposed(frame: pd.DataFrame, roles: Roles, reading: Reading) -> pd.DataFrame:
    """The row names become the header, and the header the column "row"."""
    titles = roles.row_names
    if titles is None and not holds_numbers(frame.iloc[:, 0]):
        titles = frame.columns[0]
    kept = [
        name
        for name, kind in frame.dtypes.items()
        if kind.kind in "iufb" and name != titles
        if not (name in roles.unselected and ID.fullmatch(words_of(name)))
    ]
    if not kept:
        raise ValueError(
            "No column holds numbers, so there is nothing to transpose. Check the file."
        )
    limits = replace(reading.limits, columns=_MORE_COLUMNS * reading.limits.columns)
    enforce_shape(limits, len(kept), len(frame))
    if others := [name for name in frame.columns.difference(kept, sort=False) if name != titles]:
        reading.notes.append(f"Left out on transposing: {listed(map(quoted, others))}.")
    cells = [None] * len(frame) if titles is None else frame[titles].tolist()
    names = name_columns(("" if pd.isna(cell) else spelled(cell) for cell in cells), reading)
    result = pd.DataFrame(as_matrix(frame, kept).T, columns=names, copy=True)
    as_typed = {}
    if typed := {i: reading.as_typed[n] for i, n in enumerate(kept) if n in reading.as_typed}:
        for row, texts in pd.concat(typed).groupby(level=1):
            name, texts = names[row], texts.droplevel(1)
            if np.isnan(result[name]).all():  # A row of words among the rows of numbers.
                result[name] = texts
            else:
                as_typed[name] = texts
    reading.forget_columns()
    reading.as_typed = as_typed
    if reading.detected.get("header") != "none" and kept[0] != "x1":
        (reading.row_names,) = distinct_names(["row"], names)
        result = pd.concat([pd.DataFrame({reading.row_names: kept}), result], axis=1)
    reading.notes.append("The table was transposed: each of its columns of numbers is now a row.")
    return result
