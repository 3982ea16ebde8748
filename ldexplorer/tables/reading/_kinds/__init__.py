"""A kind for each column, and the roles that follow from the kinds."""

from collections.abc import Mapping

import pandas as pd

from ldexplorer._common.wording import quoted
from ldexplorer.tables._shared.columns import is_vector, numeric_columns, require_columns
from ldexplorer.tables._shared.kinds import KINDS, Use
from ldexplorer.tables._shared.record import Reading
from ldexplorer.tables._shared.table import Roles
from ldexplorer.tables.reading._kinds import alone, names, together
from ldexplorer.tables.reading._kinds.alone import Column, Guess, guess
from ldexplorer.tables.reading._summary import ValueRange

_LONGEST_CATEGORY, _LONGEST_NAME = 40, 80


def assign_roles(frame: pd.DataFrame, ranges: Mapping[str, ValueRange], reading: Reading) -> Roles:
    columns = {name: Column(frame, name, ranges.get(name)) for name in frame.columns}
    guesses = _guesses(columns, reading)
    declared = (name for name, (kind, _) in reading.declared.items() if kind == "classes")
    classes = _likely_classes(columns, guesses, next(declared, None))
    return Roles(
        features=[name for name, found in guesses.items() if not found.reason],
        numeric=[name for name, c in columns.items() if c.range or is_vector(c.cells)],
        unselected={name: found.reason for name, found in guesses.items() if found.reason},
        classes=classes,
        categories=[n for n, c in columns.items() if n != classes and _is_answer(c, guesses[n])],
        row_names=reading.row_names or _likely_row_names(columns, guesses, classes),
        kinds={name: "classes" if name == classes else g.kind for name, g in guesses.items()},
    )


def _guesses(columns: together.Columns, reading: Reading) -> dict[str, Guess]:
    guesses = {name: alone.guess_alone(column) for name, column in columns.items()}
    declared = {name: guess(*given) for name, given in reading.declared.items() if name in columns}
    if reading.row_names is not None:
        declared[reading.row_names] = guess("identifier", "row names")
    rules = [
        together.our_own,
        together.ticks,
        together.shared_scales,
        together.survey_records,
        together.weights,
        together.counted_blocks,
        together.filters,
    ]
    if reading.detected.get("header") == "none":
        rules.append(together.unnamed_ends)
    for rule in (*rules, together.ratings, together.last_resort):
        guesses |= declared
        guesses |= rule(columns, guesses)
    spelled = {n: guess(k) for n, k in reading.kinds.items() if k in ("bounded", "duration")}
    return guesses | {n: g for n, g in spelled.items() if guesses.get(n) == alone.MEASUREMENT}


def _is_answer(column: Column, found: Guess) -> bool:
    if KINDS[found.kind].use is not Use.ANSWER or names.CLASS.fullmatch(column.words):
        return False
    if found.kind in ("answers", "tick", "filter"):
        return True
    return (
        2 <= column.distinct <= min(alone.MOST_CATEGORIES, column.count / 4)
        and column.count * 2 > column.rows
        and (column.length <= _LONGEST_CATEGORY or found.kind == "scale")
        and not names.ID.fullmatch(column.words)
    )


def _likely_row_names(
    columns: together.Columns, guesses: together.Guesses, classes: str | None
) -> str | None:
    """Words that mostly differ from row to row, or else an ID."""
    ranked: list[tuple[bool, int, int, str]] = []
    for name, column in columns.items():
        kind, reason = guesses[name]
        in_words = kind in ("identifier", "category", "text") and not column.range
        if name != classes and (in_words or reason.endswith("like an ID")):
            named = bool(names.ROWS.fullmatch(column.words))
            differ = column.distinct > (0.5 if named else 0.9) * column.rows
            if differ and column.length <= _LONGEST_NAME:
                is_poor = bool(column.range) + 2 * (kind == "text")
                ranked.append((not named, is_poor, len(ranked), name))
    return min(ranked)[-1] if ranked else None


def _likely_classes(
    columns: together.Columns, guesses: together.Guesses, declared: str | None
) -> str | None:
    """A column named like classes, or else a last column or only text column with few values."""
    scales = [name for name, found in guesses.items() if found.kind == "scale"]
    candidates = [
        name
        for name, c in columns.items()
        if guesses[name] in (alone.CLASSES, alone.CODES, alone.WORDS) or name in (declared, *scales)
        if 2 <= c.distinct <= min(alone.MOST_CLASSES, max(2, c.rows / 2)) and c.count * 2 > c.rows
    ]
    if declared in candidates:
        return declared
    for name in candidates:
        if guesses[name] == alone.CLASSES or names.CLASS.fullmatch(columns[name].words):
            return name
    if all(found.reason for found in guesses.values()):
        return None  # With no measurements, as in a questionnaire, the words are the data.
    candidates = [name for name in candidates if name not in scales or len(scales) == 1]
    if candidates and (len(candidates) == 1 or columns[candidates[-1]].is_last):
        return candidates[-1]
    return None


def kinds_before_plans(
    frame: pd.DataFrame, ranges: Mapping[str, ValueRange], saved: Roles, chosen: object
) -> dict[str, str]:
    """For a file saved with no kinds: what it clusters gets those that keep its labels."""
    kinds, used = {}, chosen if isinstance(chosen, list) else []
    for name, kind in (assign_roles(frame, ranges, Reading()).kinds or {}).items():
        if name in saved.features:
            kind = "embedding" if kind == "embedding" else "measurement"
        elif kind == "filter" or name in used or name in saved.categories:
            kind = "codes" if name in saved.numeric else kind if kind == "scale" else "category"
        kinds[name] = kind
    return kinds


def overruled(roles: Roles, frame: pd.DataFrame, given: Mapping[str, str]) -> Roles:
    """The roles with the kinds that the user gave."""
    require_columns(frame, given)
    features, categories = set(roles.features), set(roles.categories)
    reasons, classes = dict(roles.unselected), None if roles.classes in given else roles.classes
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
    return Roles(
        [name for name in frame.columns if name in features],
        numeric,
        {name: reasons[name] for name in frame.columns if name not in features},
        classes,
        [name for name in frame.columns if name in categories],
        None if roles.row_names in features else roles.row_names,
        {**(roles.kinds or {}), **given},
    )
