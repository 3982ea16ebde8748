"""From a frame that was read to its `Table`, under the options that need no file.

These are missing, transpose, wide, rename and kinds. Two are also offered where they seem to apply.
"""

from collections.abc import Mapping
from dataclasses import asdict, replace
from itertools import product

import numpy as np
import pandas as pd

from ldexplorer._common.wording import counted, distinct_names, listed, quoted
from ldexplorer.tables._shared.answers import no_answer_codes
from ldexplorer.tables._shared.columns import (
    KINDS,
    Use,
    as_floats,
    as_matrix,
    holds_numbers,
    is_vector,
    numeric_columns,
    require_columns,
    spelled,
)
from ldexplorer.tables._shared.limits import enforce_shape
from ldexplorer.tables._shared.table import Detected, Reading, Table, renamed_settings, with_names
from ldexplorer.tables.reading._frames import plain_columns
from ldexplorer.tables.reading._kinds import names
from ldexplorer.tables.reading._kinds.alone import Column, columns_of
from ldexplorer.tables.reading._kinds.together import with_roles
from ldexplorer.tables.reading._text.notation import rough_value, words_of

_NEED_NO_FILE = ("missing", "transpose", "wide", "rename", "kinds")
_PASSED_OVER = "Not selected at first"
# The fields of a `Table` that name columns.
_ROLES = ("features", "numeric", "unselected", "classes", "categories", "row_names", "kinds")
_CELLS = ("as_typed", "originals", "units")

_FAR_CODES = (-9999.0, -999.0, -999.9, -99.99, -99.9, -99.0, 999.0, 9999.0, 99999.0)
_MOST_KEYS, _MOST_ROWS, _FEWEST_SUBJECTS = 8, 200_000, 5
# A genome has more genes than a file may have columns, and they need no parsing here.
_MORE_COLUMNS = 5


def assemble(found: pd.DataFrame | Table, name: str | None, reading: Reading) -> Table:
    """If a `Table` was found, its columns keep their roles, unless its shape changes."""
    options, is_new = reading.options, not isinstance(found, Table)
    table = unshaped = reading.table(found) if is_new else _retyped(found, reading)
    if "missing" in options:
        _blank_missing(table.frame, reading)
    if options.get("transpose"):
        table = _transposed(with_roles(table, columns_of(table.frame), reading), reading)
    if options.get("wide") and not table.saved_options.get("wide"):
        table = _spread_wide(with_roles(table, columns_of(table.frame), reading), reading)
    columns = columns_of(table.frame)
    _offer_missing(columns, reading)
    if is_new or table is not unshaped:
        table = with_roles(table, columns, reading)
        _offer_wide(table, reading)
    elif reading.lacks_kinds:
        table = _with_first_kinds(table, columns)
    table = _renamed(table, options.get("rename", {}))
    if given := options.get("kinds"):  # It may use the columns' old names.
        names = {o: n for o, n in options.get("rename", {}).items() if o not in table.frame}
        table = _overruled(table, with_names(names, given))
    if not table.numeric and not table.categories:
        reading.notes.append("No column holds numbers, so there is nothing to cluster.")
    if passed_over := [name for name in table.numeric if name in table.unselected]:
        reasons = (f"{quoted(name)} ({table.unselected[name]})" for name in passed_over)
        reading.notes.append(f"{_PASSED_OVER}: {listed(reasons, 10)}.")
    return replace(
        table,
        name=name,
        options=options,
        detected=Detected(**reading.detected),
        notes=tuple(reading.notes),
        ambiguities=tuple(reading.ambiguities),
        units={name: unit for name, unit in table.units.items() if name in table.frame},
    )


def read_again(table: Table, reading: Reading) -> Table:
    """A table under those options that need no file, and that it has not been given yet."""
    had = table.options
    new = {k: v for k, v in reading.options.items() if k in _NEED_NO_FILE and v != had.get(k)}
    if not new:
        return table
    notes = [note for note in table.notes if not note.startswith(_PASSED_OVER)]
    again = assemble(table, table.name, Reading(new, reading.limits, asdict(table.detected), notes))
    names, earlier = new.get("rename", {}), had.get("rename", {})
    merged = {
        "rename": earlier | with_names({now: old for old, now in earlier.items()}, names),
        "kinds": with_names(names, had.get("kinds", {})) | new.get("kinds", {}),
    }
    options = {**had, **new, **{k: v for k, v in merged.items() if v}}
    return replace(again, options=options, saved_labels=None)


def _retyped(table: Table, reading: Reading) -> Table:
    """A copy that the reading may change, with numbers read from words that are said to be such."""
    frame, kinds = table.frame.copy(deep=False), reading.options.get("kinds", {})
    reading.as_typed, reading.originals = dict(table.as_typed), dict(table.originals)
    reading.units, reading.kinds = dict(table.units), reading.kinds | kinds
    words = {
        name: frame[name].astype(object)
        for name, kind in kinds.items()
        if name in frame and frame[name].dtype.kind == "O" and not is_vector(frame[name])
        if KINDS[kind].use is Use.MEASURE
    }
    for name, column in plain_columns(words, reading).items():
        frame[name] = column
    return replace(table, frame=frame, **{field: getattr(reading, field) for field in _CELLS})


def _renamed(table: Table, given: Mapping[str, str]) -> Table:
    # A table that has been renamed before, such as a saved one, is left as it is.
    names = {old: new for old, new in given.items() if old in table.frame or new not in table.frame}
    if not names:
        return table
    require_columns(table.frame, names)
    frame = table.frame.rename(columns=names)
    if clashes := frame.columns[frame.columns.duplicated()].tolist():
        raise ValueError(f"Two columns would be called {quoted(clashes[0])}. Choose another name.")
    if not all(name.strip() for name in names.values()):
        raise ValueError("A column's new name is empty. Give it some text.")
    fields = {field: with_names(names, getattr(table, field)) for field in (*_ROLES, *_CELLS)}
    return replace(table, frame=frame, settings=renamed_settings(table.settings, names), **fields)


def _with_first_kinds(saved: Table, columns: list[Column]) -> Table:
    """For a file saved with no kinds: what it clusters gets those that keep its labels."""
    kinds = dict(with_roles(replace(saved, row_names=None), columns, Reading()).kinds)
    used = chosen if isinstance(chosen := saved.settings.get("columns"), list) else []
    for name, kind in kinds.items():
        if name in saved.features:
            kinds[name] = "embedding" if kind == "embedding" else "measurement"
        elif kind == "filter" or name in used or name in saved.categories:
            in_words = kind if kind == "scale" else "category"
            kinds[name] = "codes" if name in saved.numeric else in_words
    return replace(saved, kinds=kinds)


def _overruled(table: Table, given: Mapping[str, str]) -> Table:
    """With the kinds that the user gave."""
    frame, features, categories = table.frame, set(table.features), set(table.categories)
    require_columns(frame, given)
    reasons, classes = dict(table.unselected), None if table.classes in given else table.classes
    numeric = numeric_columns(frame)
    for name, kind in given.items():
        use = Use.MEASURE if kind == "scale" and name in numeric else KINDS[kind].use
        if (use is Use.MEASURE and name not in numeric) or (
            use in (Use.MEASURE, Use.ANSWER) and (kind == "embedding") != is_vector(frame[name])
        ):
            raise ValueError(
                f"The cells of {quoted(name)} cannot be read as the kind {kind}. Choose another."
            )
        features = features | {name} if use is Use.MEASURE else features - {name}
        categories = categories | {name} if use is Use.ANSWER else categories - {name}
        reasons[name] = KINDS[kind].reason
        classes = name if kind == "classes" else classes
    return replace(
        table,
        features=[name for name in frame.columns if name in features],
        numeric=numeric,
        unselected={name: reasons[name] for name in frame.columns if name not in features},
        classes=classes,
        categories=[name for name in frame.columns if name in categories],
        row_names=None if table.row_names in features else table.row_names,
        kinds={**table.kinds, **given},
    )


def _blank_missing(frame: pd.DataFrame, reading: Reading) -> None:
    """Blank the numbers that the missing option names, in place."""
    for name in [name for name, column in frame.items() if holds_numbers(column)]:
        column, values = frame[name], as_floats(frame[name])
        codes = [v for v in map(rough_value, reading.missing_in(name)) if v is not None]
        if column.dtype == np.float32:
            codes = np.clip(codes, -1e38, 1e38).astype(np.float32).tolist()
        if not (coded := np.isin(values, codes)).any():
            continue
        if isinstance(column.dtype, np.dtype) and np.nanmax(np.abs(values)) < 2**53:
            frame[name] = np.where(coded, np.nan, values)
        else:
            frame[name] = column.convert_dtypes().mask(coded)
        if name in reading.originals:
            reading.originals[name] = reading.originals[name].mask(coded)


def _offer_missing(columns: list[Column], reading: Reading) -> None:
    """Point out the numbers that seem to be codes, such as -999, or 9 on a scale from 1 to 5."""
    suspects: dict[float, list[Column]] = {}
    for column in columns:
        ends = (column.low, column.high) if column.is_numeric else ()
        codes = [float(f"{end:g}") for end in ends if _is_far_code(column, end)]
        if column.levels is not None and column.distinct * 2 <= column.count:
            codes += no_answer_codes(column.levels)
        for code in sorted({*codes, *reading.no_answer.get(column.name, ())}):
            suspects.setdefault(code, []).append(column)
    entries = []
    for code, (first, *others) in list(suspects.items()):
        is_lone = 0 < code < 10 and not others and first.name not in reading.no_answer
        rest = set(columns) - {first, *others}
        if is_lone and (first.finite() == code).sum() <= 1:
            del suspects[code]  # A lone 9 is as likely to be the tail of a count.
        elif any(c.low <= code <= c.high and code in c.finite() for c in rest):
            # A 9 that means "no answer" in one column may be an age in the next.
            entries += [f"{column.name}={code:g}" for column in suspects[code]]
        else:
            entries.append(f"{code:g}")
    if suspects:
        names = listed(dict.fromkeys(quoted(c.name) for own in suspects.values() for c in own))
        written = listed(f"{code:g}" for code in suspects)
        reason = f"In {names}, {written} may mean a missing value; it was kept as a number."
        reading.offer("missing", reason, (), tuple(entries))


def _is_far_code(column: Column, end: float) -> bool:
    if not any(end in (code, float(np.float32(code))) for code in _FAR_CODES):
        return False
    values = column.finite()
    rest = values[values != end]
    return len(rest) > 2 and np.abs(rest).max() < abs(end) / 2


def _reshaped(table: Table, frame: pd.DataFrame, reading: Reading) -> Table:
    """After a change of shape, nothing that was noted of a column or a row still holds."""
    reading.declared, reading.kinds, reading.no_answer = {}, {}, {}
    blank = Reading(detected=reading.detected).table(frame)
    return replace(blank, saved_options=table.saved_options)


def _transposed(table: Table, reading: Reading) -> Table:
    """As when genes are in rows. The row names become the header, and the header a column."""
    frame, titles = table.frame, table.row_names
    if titles is None and not holds_numbers(frame.iloc[:, 0]):
        titles = frame.columns[0]
    kept = [
        name
        for name, kind in frame.dtypes.items()
        if kind.kind in "iufb" and name != titles
        if not (name in table.unselected and names.ID.fullmatch(words_of(name)))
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
    header = reading.name_columns("" if pd.isna(cell) else spelled(cell) for cell in cells)
    result = pd.DataFrame(as_matrix(frame, kept).T, columns=header, copy=True)
    as_typed, row_names = {}, None
    if typed := {i: table.as_typed[n] for i, n in enumerate(kept) if n in table.as_typed}:
        for row, texts in pd.concat(typed).groupby(level=1):
            name, texts = header[row], texts.droplevel(1)
            if np.isnan(result[name]).all():  # A row of words among the rows of numbers.
                result[name] = texts
            else:
                as_typed[name] = texts
    if reading.detected.get("header") != "none" and kept[0] != "x1":
        (row_names,) = distinct_names(["row"], header)
        result = pd.concat([pd.DataFrame({row_names: kept}), result], axis=1)
    reading.notes.append("The table was transposed: each of its columns of numbers is now a row.")
    return replace(_reshaped(table, result, reading), as_typed=as_typed, row_names=row_names)


def _long_layout(table: Table) -> tuple[str, str, str] | None:
    """The subject, quantity and value, if the first two name a cell of a fairly full grid."""
    frame, kinds, head = table.frame, table.kinds, table.frame.head(_MOST_ROWS)
    numbers = [name for name in table.features[:_MOST_KEYS] if holds_numbers(frame[name])]
    named = [name for name in numbers if names.VALUE.fullmatch(words_of(name))]
    keys = [name for name in frame.columns[: 2 * _MOST_KEYS] if not is_vector(frame[name])]
    words = [n for n in keys if kinds[n] in ("category", "classes") and n not in table.numeric]
    if not (words and (named or 0 < len(numbers) <= _MOST_KEYS / 2)):
        return None
    value, sizes, found = (named or numbers)[-1], head[keys].nunique(), []
    for subject, quantity in product(keys, words):
        subjects, quantities = sizes[subject], sizes[quantity]
        if subject not in (value, quantity) and _FEWEST_SUBJECTS <= subjects < len(head) / 1.5:
            cells = len(head[[subject, quantity]].drop_duplicates())
            says = bool(names.QUANTITY.search(words_of(quantity)))
            # Where it is not named so, the table must be just a grid, with one column that varies.
            least = 0.3 if says else 0.9 if named else 1.0
            if cells >= max(max(1.5, quantities / 2) * subjects, least * len(head)) and (
                named or head.groupby(subject)[numbers[:-1]].nunique().le(1).all(axis=None)
            ):
                found.append((says, cells, subjects, (subject, quantity, value)))
    return max(found)[-1] if found else None


def _offer_wide(table: Table, reading: Reading) -> None:
    if long := _long_layout(table):
        subject, quantity, value = map(quoted, long)
        reason = (
            f"The table is long: {value} holds a value for each {subject} and {quantity}. "
            f"Spread wide, it would have a row for each {subject}."
        )
        reading.offer("wide", reason, False, True)


def _spread_wide(table: Table, reading: Reading) -> Table:
    """A row for each subject, with its own columns and then one for each quantity."""
    if (long := _long_layout(table)) is None:
        raise ValueError(
            "The table is not long, so it cannot be spread wide. That needs a column of subjects, "
            "one of words that name the quantities, and one of values."
        )
    subject, quantity, value = long
    frame = table.frame.dropna(subset=[subject, quantity])
    enforce_shape(reading.limits, frame[subject].nunique(), frame[quantity].nunique())
    subjects = frame.groupby(subject, sort=False, observed=True)
    others = [name for name in frame.columns if name not in long]
    own = [n for n in others if not is_vector(frame[n]) and subjects[n].nunique().max() <= 1]
    cells = frame.groupby([subject, quantity], sort=False, observed=True)[value]
    # In pandas 2.2, unstack(sort=False) puts values in the wrong cells.
    kept, values = subjects[own].first(), cells.mean().unstack()
    values = values.reindex(columns=frame[quantity].unique())
    values.columns = distinct_names(map(spelled, values.columns), [subject, *own])
    note = f"The table was spread wide, with a column for each {quoted(quantity)}."
    if repeats := int((cells.size() > 1).sum()):
        note += f" Repeated values were averaged in {counted(repeats, 'cell')}."
    if lost := [name for name in others if name not in own]:
        note += f" Left out, as they vary within a subject: {listed(map(quoted, lost))}."
    reading.notes.append(note)
    return replace(_reshaped(table, kept.join(values).reset_index(), reading), row_names=subject)
