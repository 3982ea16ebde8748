"""Columns of text cells to numbers or text, with a note on every cell that does not fit."""

from collections.abc import Callable, Collection
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ldexplorer._common.wording import counted, listed, quoted
from ldexplorer.tables._shared.arrow import as_vectors
from ldexplorer.tables._shared.columns import KINDS, Use
from ldexplorer.tables._shared.table import Reading
from ldexplorer.tables.reading._text import marks, notation
from ldexplorer.tables.reading._text.grid import as_mask, blanked, matches

_OTHER = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
_EITHER_WAY = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_MISSING_NUMBER = pa.array(sorted(notation.MISSING_NUMBER))
_MISSING_TEXT = pa.array(sorted(notation.MISSING_TEXT))
_MOST_NOTES = 20
# The cells of these were numbers that we spelled ourselves, always with a point.
_WORKBOOKS = ("xlsx", "xls", "ods")


def _spread(cells: pa.Array, count: int) -> pa.Array:
    """About `count` cells from all over the column."""
    return cells.take(np.arange(0, len(cells), len(cells) // count + 1))


class _Candidate(NamedTuple):
    """A column that may hold numbers, before its decimal mark is settled."""

    plain: marks.Unmarked  # Its cells are null where missing.
    fits: dict[str, np.ndarray]  # By decimal mark, the cells that are numbers.
    either_way: np.ndarray  # Cells such as 1,234, whose value depends on the mark.
    marked: np.ndarray | bool = False  # The cells that had more than a number.
    values: np.ndarray | None = None  # Where every cell could be read with a decimal point.

    def votes(self, mark: str) -> int:
        return int(np.count_nonzero(self.fits[mark] & ~self.fits[_OTHER[mark]]))


def typed_frame(
    columns: dict[str, pa.Array],
    lines: np.ndarray,
    reading: Reading,
    text: Collection[str] = (),
    *,
    words: bool = True,
) -> pd.DataFrame:
    """Type each column, except those named in `text`. `lines` numbers the rows for notes.

    `words` is false for a frame's columns: text is then left out, and notes speak of rows.
    """
    given = dict(columns)
    for name, cells in columns.items():
        if entries := reading.missing_in(name):
            given[name] = blanked(cells, as_mask(pc.is_in(cells, pa.array(entries, cells.type))))
    candidates = {
        name: candidate
        for name, cells in given.items()
        if name not in text and reading.kinds.get(name) not in ("answers", "text")
        if name != reading.row_names or _is_expected(name, reading)
        if (candidate := _candidate(name, cells, reading)) is not None
    }
    decimals = _decimal_marks(candidates, reading)
    typed, notes = {}, []
    for name, cells in columns.items():
        values = None
        if name in candidates:
            cite = partial(_cited, cells, lines, "line" if words else "row")
            values, said = _numbers(name, cells, candidates[name], decimals[name], reading, cite)
            notes += said
        elif name not in text and (values := _vectors(cells)) is not None:
            reading.originals[name] = blanked(cells, as_mask(pc.equal(cells, ""))).to_pandas()
        if values is not None:
            typed[name] = values
        elif words:
            missing = as_mask(pc.or_(pc.is_in(cells, _MISSING_TEXT), given[name].is_null()))
            _keep_as_typed(name, cells, missing & as_mask(pc.not_equal(cells, "")), reading)
            typed[name] = blanked(cells, missing).to_pandas()
    reading.notes += notes[:_MOST_NOTES]
    if len(notes) > _MOST_NOTES:
        reading.notes.append(f"There are {len(notes) - _MOST_NOTES:,} more notes of these kinds.")
    return pd.DataFrame(typed)


def _vectors(cells: pa.Array) -> pd.Series | None:
    """Cells such as [0.1, 0.2], which is how embeddings are saved as text."""
    bracketed = pc.and_(pc.starts_with(cells, "["), pc.ends_with(cells, "]"))
    if not pc.any(bracketed).as_py():
        return None
    missing = as_mask(pc.is_in(pc.ascii_lower(cells), _MISSING_NUMBER)) | matches(cells, r"^\[\]$")
    if not (as_mask(bracketed) | missing).all():
        return None
    inside = pc.ascii_trim_whitespace(pc.utf8_slice_codeunits(blanked(cells, missing), 1, -1))
    parts = pc.ascii_split_whitespace(pc.replace_substring(inside, ",", " "))
    try:
        return as_vectors(parts.cast(pa.large_list(pa.float64())))
    except pa.ArrowInvalid:
        return None


def _keep_as_typed(name: str, cells: pa.Array, where: np.ndarray, reading: Reading) -> None:
    if len(rows := np.flatnonzero(where)):
        reading.as_typed[name] = cells.take(rows).to_pandas().set_axis(rows)


def _is_expected(name: str, reading: Reading) -> bool:
    """Whether the user, or the table that these new rows follow, says that it holds numbers."""
    return name in reading.kinds and KINDS[reading.kinds[name]].use is Use.MEASURE


def _candidate(name: str, cells: pa.Array, reading: Reading) -> _Candidate | None:
    cells = blanked(cells, as_mask(pc.is_in(pc.ascii_lower(cells), _MISSING_NUMBER)))
    present = as_mask(cells.is_valid())
    try:
        _spread(cells, 100).cast(pa.float64())  # Fails fast where the whole column would be slow.
        values = cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        pass
    else:
        pointed = as_mask(pc.match_substring(cells, "."))
        either_way = np.zeros(len(cells), bool)
        if matches(_spread(cells.filter(pointed), 100), _EITHER_WAY).all():
            either_way = matches(cells, _EITHER_WAY)
        fits = {".": present, ",": present & (either_way | ~pointed)}
        return _Candidate(marks.Unmarked(cells), fits, either_way, values=values)
    expected, sample = _is_expected(name, reading), _spread(cells.drop_null(), 200)
    if reading.as_in_0_2:
        return _unmarked(cells, marks.unmarked_in_0_2) if marks.has_numbers_in_0_2(sample) else None
    texts = sample.to_pylist()
    if reading.kinds.get(name) == "duration" or (not expected and marks.are_durations(name, texts)):
        plain = marks.Unmarked(cells, 1.0, "s", "duration", ("as durations, in seconds",))
        seconds = marks.in_seconds(cells)
        fits = dict.fromkeys(_OTHER, ~np.isnan(seconds))
        return _Candidate(plain, fits, np.zeros(len(cells), bool), present, seconds)
    if not expected and marks.lists_codes(texts):
        return None
    points = {}
    if len(set(texts)) <= marks.MOST_POINTS and name not in reading.units:
        points = marks.scale_points(pc.unique(cells.drop_null())[:100].to_pylist(), expected)
    pattern = "|".join([notation.MARKED, notation.UNDETECTED, notation.ANY_NUMBER])
    if not (points or expected) and matches(marks.respelled(sample), pattern).mean() < 0.2:
        return None
    unit = reading.units.get(name, "") if expected else None
    cells = blanked(cells, matches(cells, notation.FLAGGED_GAP))
    return _unmarked(cells, partial(marks.unmarked, unit=unit, points=points), unit or "")


def _unmarked(
    cells: pa.Array, unmark: Callable[[pa.Array, int], marks.Unmarked], unit: str = ""
) -> _Candidate:
    """The column, after ``unmark`` has had those of its cells that are no plain numbers."""
    present, plain = as_mask(cells.is_valid()), marks.Unmarked(cells, unit=unit)
    fits = {mark: matches(cells, pattern).copy() for mark, pattern in notation.NUMBER.items()}
    odd, factors = present & ~fits["."] & ~fits[","], np.ones(len(cells))
    if odd.any():
        plain = unmark(cells.filter(odd), int(present.sum()))
        cells, factors[odd] = pc.replace_with_mask(cells, pa.array(odd), plain.cells), plain.factors
        for mark, pattern in notation.NUMBER.items():
            fits[mark][odd] = matches(plain.cells, pattern)
    plain = plain._replace(cells=cells, factors=factors)
    return _Candidate(plain, fits, matches(cells, _EITHER_WAY), odd)


def _decimal_marks(candidates: dict[str, _Candidate], reading: Reading) -> dict[str, str]:
    """Each column's own cells decide its mark; failing that, the other columns' do."""
    if given := reading.options.get("decimal"):
        reading.detected["decimal"] = given
        return dict.fromkeys(candidates, given)
    own = {
        name: max(_OTHER, key=column.votes)
        for name, column in candidates.items()
        if column.votes(".") or column.votes(",")
    }
    # An example from each column whose own cells leave the mark open.
    examples = {
        name: column.plain.cells[int(column.either_way.argmax())].as_py()
        for name, column in candidates.items()
        if name not in own and column.either_way.any()
    }
    unsure, delimiter = list(examples), reading.detected.get("delimiter")
    with_commas = [name for name in unsure if "," in examples[name]]
    if own:
        mark = max(_OTHER, key=list(own.values()).count)
    else:
        # Semicolons are used where commas are decimal, and thousands would vary in length.
        always = any(candidates[name].either_way.all() for name in with_commas)
        mark = "," if with_commas and (delimiter == ";" or (always and delimiter != ",")) else "."
    reading.detected["decimal"] = mark
    grouped = [name for name in unsure if mark not in examples[name]]
    doubtful = grouped or ([] if own else with_commas or (unsure if delimiter == ";" else []))
    if doubtful and (with_commas or reading.detected.get("format") not in _WORKBOOKS):
        example = examples[doubtful[0]]
        value = example.replace(_OTHER[mark], "").replace(mark, ".")
        reason = (
            f"In {listed(map(quoted, doubtful))}, the mark in {quoted(example)} could be "
            f"decimal or separate thousands; it was read as {value}."
        )
        reading.offer("decimal", reason, mark, _OTHER[mark])
    return {name: own.get(name, mark) for name in candidates}


def _numbers(
    name: str,
    typed: pa.Array,
    column: _Candidate,
    mark: str,
    reading: Reading,
    cite: Callable[[np.ndarray], str],
) -> tuple[np.ndarray | None, list[str]]:
    """A candidate read with its decimal mark, or None if it is text after all; and the notes."""
    cells, _, unit, kind, done = column.plain
    own, other = column.fits[mark], column.fits[_OTHER[mark]] & ~column.fits[mark]
    is_workbook = reading.detected.get("format") in _WORKBOOKS
    if is_workbook and mark == ",":
        other = column.fits["."] & as_mask(pc.match_substring(cells, "."))
        own = own & ~other
    elif "decimal" in reading.options:
        other = np.zeros_like(own)
    stray = as_mask(cells.is_valid()) & ~own & ~other
    count, strays = int((own | other).sum()), int(stray.sum())
    # Bands such as "<18", "18-64" and "65+" are no numbers, although two of them have one.
    bare = int(((own | other) & ~np.asarray(column.marked)).sum())
    trusted = bare if kind == "bounded" else count
    are_codes = len(pc.unique(cells.filter(stray))) <= 3 and strays <= trusted  # as for a gap
    title = f"Column {quoted(name)}"
    if not (strays * 4 <= count or are_codes or (count and _is_expected(name, reading))):
        note = (
            f"{title} was read as text: it has {counted(count, 'number')}, but also "
            f"{counted(strays, 'cell')} such as {cite(stray)}. If these mean a missing value, name "
            "them in the missing option."
        )
        return None, [note] if bare or "decimal" in reading.options else []
    values = _values(column, mark, own, other)
    simplified = (stray | column.marked | matches(typed, notation.FLAGGED_GAP)) if done else stray
    if np.array_equal(values, np.trunc(values), equal_nan=True):
        # Postcodes keep their zeros, and long identifiers their digits.
        simplified = simplified | matches(typed, "^(0[0-9]+|-?[0-9]{16,})$")
        if (np.abs(values) < 2**53).all() and not matches(_spread(cells, 100), f"[{mark}]").any():
            values = values.astype(np.int64)
    _keep_as_typed(name, typed, simplified, reading)
    if kind != "measurement":
        reading.kinds[name] = kind
    if unit:
        reading.units[name] = unit

    notes = []
    if strays:
        notes.append(
            f"{title} has {counted(strays, 'cell')} with no readable number, taken as missing: "
            f"{cite(stray)}."
        )
    if strays and (joined := stray & matches(typed, r"^[-0-9.,]+ +[-0-9.,]+$")).any():
        notes.append(
            f"A delimiter may be missing in {cite(joined)}, which would shift the cells after it: "
            "check that row."
        )
    if other.any() and not is_workbook:
        second = _MARK_NAMES[_OTHER[mark]]
        notes.append(f"{title} mixes decimal marks: {cite(other)} read with a decimal {second}.")
    if done:
        notes.append(f"{title} was read {', and '.join(done)}.")
    return values, notes


def _values(column: _Candidate, mark: str, own: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The cells of ``own`` read with the decimal mark, and those of ``other`` with the other."""
    cells, factors = column.plain.cells, column.plain.factors
    with_points = own if mark == "." else other
    all_with_points = (with_points | as_mask(cells.is_null())).all()
    if column.values is not None and (all_with_points or column.plain.kind == "duration"):
        return column.values
    values = np.full(len(cells), np.nan)
    values[own] = _parse(cells.filter(own), mark)
    values[other] = _parse(cells.filter(other), _OTHER[mark])
    # Dividing by 1000 gives the nearest float, where multiplying by 0.001 may not.
    return values * np.maximum(factors, 1) / np.maximum(1 / factors, 1)


def _cited(cells: pa.Array, lines: np.ndarray, place: str, where: np.ndarray) -> str:
    rows = np.flatnonzero(where)[:3]
    return ", ".join(f"{quoted(cells[i].as_py())} on {place} {lines[i]}" for i in rows)


def _parse(cells: pa.Array, mark: str) -> np.ndarray:
    plain = pc.replace_substring(pc.replace_substring(cells, _OTHER[mark], ""), mark, ".")
    if matches(plain, f"[dD{notation.GROUPING}]").any():
        plain = pc.replace_substring_regex(plain, f"[{notation.GROUPING}]", "")
        plain = pc.replace_substring_regex(plain, "[dD]", "e")
    return plain.cast(pa.float64()).to_numpy()
