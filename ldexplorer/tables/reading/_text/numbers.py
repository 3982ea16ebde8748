"""Columns of text cells to numbers or text, with a note on every cell that does not fit."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ldexplorer._common.wording import counted, listed, quoted
from ldexplorer.tables._shared.arrow import as_vectors
from ldexplorer.tables._shared.kinds import KINDS, Use
from ldexplorer.tables._shared.record import Reading
from ldexplorer.tables.reading._text import earlier, marks, notation
from ldexplorer.tables.reading._text.durations import are_durations, in_seconds
from ldexplorer.tables.reading._text.grid import as_mask

_OTHER = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
_EITHER_WAY = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_MISSING_NUMBER = pa.array(sorted(notation.MISSING_NUMBER))
_MOST_NOTES = 20


def _matches(cells: pa.Array, pattern: str) -> np.ndarray:
    return as_mask(pc.match_substring_regex(cells, pattern))


def _blank(cells: pa.Array, where: np.ndarray) -> pa.Array:
    return pc.if_else(pa.array(where), pa.scalar(None, cells.type), cells) if where.any() else cells


def _spread(cells: pa.Array, count: int) -> pa.Array:
    """About `count` cells from all over the column."""
    return cells.take(np.arange(0, len(cells), len(cells) // count + 1))


@dataclass
class _Candidate:
    """A column that may hold numbers, before its decimal mark is settled."""

    cells: pa.Array  # Without signs of currency or units; null where missing.
    fits: dict[str, np.ndarray]  # By decimal mark, the cells that are numbers.
    either_way: np.ndarray  # Cells such as 1,234, whose value depends on the mark.
    values: np.ndarray | None = None  # With a decimal point, where Arrow could read every cell.
    marked: np.ndarray | bool = False  # The cells that had more than a number.
    factors: np.ndarray | float = 1.0  # What their numbers are multiplied by.
    unit: str = ""
    kind: str = "measurement"
    done: list[str] = field(default_factory=list)  # As `Unmarked.done`.

    def votes(self, mark: str) -> int:
        return int(np.count_nonzero(self.fits[mark] & ~self.fits[_OTHER[mark]]))


def typed_frame(
    columns: dict[str, pa.Array],
    lines: np.ndarray,
    reading: Reading,
    text: Collection[str] = (),
    place: str = "line",
    *,
    words: bool = True,
) -> pd.DataFrame:
    """Type each column, except those named in `text`. `lines` numbers the rows for notes.

    With `words` false, columns that turn out to be text are left out.
    """

    def named_missing(name: str) -> np.ndarray:
        if not (entries := reading.missing_in(name)):
            return np.zeros(len(lines), bool)
        return as_mask(pc.is_in(columns[name], pa.array(entries, pa.large_string())))

    candidates = {
        name: candidate
        for name, cells in columns.items()
        if name not in text and reading.kinds.get(name) not in ("answers", "text")
        if name != reading.row_names or _is_expected(name, reading)
        if (candidate := _candidate(name, _blank(cells, named_missing(name)), reading)) is not None
    }
    decimals = _decimal_marks(candidates, reading)
    typed, notes = {}, []
    for name, cells in columns.items():
        values = None
        if name in candidates:
            column = _NumberColumn(name, cells, candidates[name], decimals[name], reading)
            values = column.values()
            notes += column.notes(lines, place)
        elif name not in text and (values := _vectors(cells)) is not None:
            reading.originals[name] = _blank(cells, as_mask(pc.equal(cells, ""))).to_pandas()
        if values is None and not words:
            continue
        if values is None:
            missing = as_mask(pc.is_in(cells, pa.array(sorted(notation.MISSING_TEXT))))
            missing = missing | named_missing(name)
            _keep_as_typed(name, cells, missing & as_mask(pc.not_equal(cells, "")), reading)
            values = _blank(cells, missing).to_pandas()
        typed[name] = values
    reading.notes += notes[:_MOST_NOTES]
    if len(notes) > _MOST_NOTES:
        reading.notes.append(f"There are {len(notes) - _MOST_NOTES:,} more notes of these kinds.")
    return pd.DataFrame(typed)


def _vectors(cells: pa.Array) -> pd.Series | None:
    """Cells such as [0.1, 0.2], which is how embeddings are saved as text."""
    bracketed = pc.and_(pc.starts_with(cells, "["), pc.ends_with(cells, "]"))
    if not pc.any(bracketed).as_py():
        return None
    missing = as_mask(pc.is_in(pc.ascii_lower(cells), _MISSING_NUMBER)) | _matches(cells, r"^\[\]$")
    if not (as_mask(bracketed) | missing).all():
        return None
    inside = pc.ascii_trim_whitespace(pc.utf8_slice_codeunits(_blank(cells, missing), 1, -1))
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
    cells = _blank(cells, as_mask(pc.is_in(pc.ascii_lower(cells), _MISSING_NUMBER)))
    present = as_mask(cells.is_valid())
    try:
        _spread(cells, 100).cast(pa.float64())  # Fails fast where the whole column would be slow.
        values = cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        pass
    else:
        pointed = as_mask(pc.match_substring(cells, "."))
        either_way = np.zeros(len(cells), bool)
        if _matches(_spread(cells.filter(pointed), 100), _EITHER_WAY).all():
            either_way = _matches(cells, _EITHER_WAY)
        fits = {".": present, ",": present & (either_way | ~pointed)}
        return _Candidate(cells, fits, either_way, values=values)
    expected, sample = _is_expected(name, reading), _spread(cells.drop_null(), 200)
    if reading.as_in_0_2:
        return _affixed_candidate(cells) if earlier.has_numbers(sample) else None
    if reading.kinds.get(name) == "duration" or (
        not expected and are_durations(name, sample.to_pylist())
    ):
        seconds, none = in_seconds(cells), np.zeros(len(cells), bool)
        fits = dict.fromkeys(_OTHER, ~np.isnan(seconds))
        done = ["as durations, in seconds"]
        return _Candidate(cells, fits, none, seconds, present, 1.0, "s", "duration", done)
    if not expected and marks.lists_codes(sample.to_pylist()):
        return None
    points = {}
    if len(pc.unique(sample)) <= marks.MOST_POINTS and name not in reading.units:
        points = marks.scale_points(pc.unique(cells.drop_null())[:100].to_pylist(), expected)
    sample = marks.respelled(sample)
    pattern = "|".join([notation.MARKED, notation.UNDETECTED, *notation.NUMBER.values()])
    if not (points or expected) and _matches(sample, pattern).mean() < 0.2:
        return None
    return _marked_candidate(cells, points, reading.units.get(name, "") if expected else None)


def _affixed_candidate(typed: pa.Array) -> _Candidate:
    present = as_mask(typed.is_valid())
    odd = present & ~_matches(typed, "|".join(notation.NUMBER.values()))
    plain, affix = earlier.without_affix(typed.filter(odd), int(present.sum()))
    cells = pc.replace_with_mask(typed, pa.array(odd), plain)
    fits = {mark: _matches(cells, pattern) for mark, pattern in notation.NUMBER.items()}
    done = [f"without its {quoted(affix)}"] * bool(affix)
    return _Candidate(cells, fits, _matches(cells, _EITHER_WAY), marked=odd, done=done)


def _marked_candidate(typed: pa.Array, points: dict[str, str], unit: str | None) -> _Candidate:
    cells = typed = _blank(typed, _matches(typed, notation.FLAGGED_GAP))
    present, done, kind = as_mask(cells.is_valid()), [], "measurement"
    fits = {mark: _matches(cells, pattern).copy() for mark, pattern in notation.NUMBER.items()}
    odd, factors = present & ~fits["."] & ~fits[","], np.ones(len(cells))
    if odd.any():
        rest = cells.filter(odd)
        if points:
            done.append(f"with labels such as {quoted(next(iter(points)))} as their numbers")
            labelled = pc.index_in(rest, pa.array(points, rest.type))
            rest = pc.coalesce(pa.array(points.values(), rest.type).take(labelled), rest)
        if (low := _matches(rest, notation.UNDETECTED)).any():
            done.append(f"with {quoted(rest[int(low.argmax())])} as 0")
            rest = pc.replace_substring_regex(rest, notation.UNDETECTED, "0")
        plain = marks.unmarked(rest, int(present.sum()), unit)
        cells = pc.replace_with_mask(cells, pa.array(odd), plain.cells)
        for mark, pattern in notation.NUMBER.items():
            fits[mark][odd] = _matches(plain.cells, pattern)
        factors[odd], unit, done = plain.factors, plain.unit, [*done, *plain.done]
        kind = "bounded" if plain.bounded or low.any() else kind
    either_way = _matches(cells, _EITHER_WAY)
    return _Candidate(cells, fits, either_way, None, odd, factors, unit or "", kind, done)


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
    unsure = [name for name, c in candidates.items() if name not in own and c.either_way.any()]
    delimiter = reading.detected.get("delimiter")
    examples = {
        name: candidates[name].cells[int(candidates[name].either_way.argmax())].as_py()
        for name in unsure
    }
    with_commas = [name for name in unsure if "," in examples[name]]
    if own:
        mark = max(_OTHER, key=list(own.values()).count)
    else:
        # Semicolons are used where commas are decimal, and thousands would vary in length.
        always = any(candidates[name].either_way.all() for name in with_commas)
        mark = "," if with_commas and (delimiter == ";" or (always and delimiter != ",")) else "."
    reading.detected["decimal"] = mark
    grouped = [name for name in unsure if mark not in examples[name]]
    if not _stores_numbers(reading) or with_commas:
        doubtful = grouped or ([] if own else with_commas or (unsure if delimiter == ";" else []))
        if doubtful:
            example = examples[doubtful[0]]
            value = example.replace(_OTHER[mark], "").replace(mark, ".")
            reading.offer(
                "decimal",
                f"In {listed(map(quoted, doubtful))}, the mark in {quoted(example)} could be "
                f"decimal or separate thousands; it was read as {value}.",
                mark,
                _OTHER[mark],
            )
    return {name: own.get(name, mark) for name in candidates}


def _stores_numbers(reading: Reading) -> bool:
    """Whether the cells were numbers that we spelled ourselves, always with a point."""
    return reading.detected.get("format") in ("xlsx", "xls", "ods")


class _NumberColumn:
    """A candidate read with its decimal mark."""

    def __init__(
        self, name: str, typed: pa.Array, candidate: _Candidate, mark: str, reading: Reading
    ) -> None:
        self.name, self.typed, self.candidate, self.reading = name, typed, candidate, reading
        self.mark = mark
        own, other = candidate.fits[mark], candidate.fits[_OTHER[mark]]
        if _stores_numbers(reading) and mark == ",":
            stored = candidate.fits["."] & as_mask(pc.match_substring(candidate.cells, "."))
            own, other = own & ~stored, stored
        elif "decimal" in reading.options:
            other = np.zeros_like(own)
        self.own, self.other = own, other & ~own
        self.stray = as_mask(candidate.cells.is_valid()) & ~own & ~other
        self.count = int(np.count_nonzero(own | other))
        strays = int(self.stray.sum())
        few_kinds = len(pc.unique(candidate.cells.filter(self.stray))) <= 3
        # Bands such as "<18", "18-64" and "65+" are no numbers, although two of them have one.
        self.plain = int(np.count_nonzero((own | other) & ~np.asarray(candidate.marked)))
        trusted = self.plain if candidate.kind == "bounded" else self.count
        self.is_numeric = strays * 4 <= self.count or (few_kinds and strays <= trusted)
        self.is_numeric |= self.count > 0 and _is_expected(name, reading)

    def values(self) -> np.ndarray | None:
        if not self.is_numeric:
            return None
        candidate, reading = self.candidate, self.reading
        cells, values = candidate.cells, candidate.values
        reparse = self.stray.any() or (self.mark == "," and self.own.any())
        if values is None or (reparse and candidate.kind != "duration"):
            values = np.full(len(cells), np.nan)
            values[self.own] = _parse(cells.filter(self.own), self.mark)
            values[self.other] = _parse(cells.filter(self.other), _OTHER[self.mark])
            # Dividing by 1000 gives the nearest float, where multiplying by 0.001 may not.
            values = (
                values * np.maximum(candidate.factors, 1) / np.maximum(1 / candidate.factors, 1)
            )
        simplified = self.stray | (candidate.marked if candidate.done else False)
        if candidate.done:
            simplified |= _matches(self.typed, notation.FLAGGED_GAP)
        if np.array_equal(values, np.trunc(values), equal_nan=True):
            # Postcodes keep their zeros, and long identifiers their digits.
            simplified = simplified | _matches(self.typed, "^(0[0-9]+|-?[0-9]{16,})$")
            if (np.abs(values) < 2**53).all() and not _matches(
                _spread(cells, 100), f"[{self.mark}]"
            ).any():
                values = values.astype(np.int64)
        _keep_as_typed(self.name, self.typed, simplified, reading)
        if candidate.kind != "measurement":
            reading.kinds[self.name] = candidate.kind
        if candidate.unit:
            reading.units[self.name] = candidate.unit
        return values

    def notes(self, lines: np.ndarray, place: str) -> list[str]:
        def examples(where: np.ndarray) -> str:
            rows = np.flatnonzero(where)[:3]
            return ", ".join(f"{quoted(self.typed[i].as_py())} on {place} {lines[i]}" for i in rows)

        column, strays = f"Column {quoted(self.name)}", counted(int(self.stray.sum()), "cell")
        if not self.is_numeric:
            return [
                f"{column} was read as text: it has {counted(self.count, 'number')}, but also "
                f"{strays} such as {examples(self.stray)}. If these mean a missing value, name "
                "them in the missing option."
            ] * bool(self.plain or "decimal" in self.reading.options)
        notes = []
        if self.stray.any():
            notes.append(
                f"{column} has {strays} with no readable number, taken as missing: "
                f"{examples(self.stray)}."
            )
        if (joined := self.stray.copy()).any():
            joined[self.stray] = _matches(self.typed.filter(self.stray), r"^[-0-9.,]+ +[-0-9.,]+$")
            if joined.any():
                notes.append(
                    f"A delimiter may be missing in {examples(joined)}, which would shift the "
                    "cells after it: check that row."
                )
        if self.other.any() and not _stores_numbers(self.reading):
            notes.append(
                f"{column} mixes decimal marks: {examples(self.other)} read with a decimal "
                f"{_MARK_NAMES[_OTHER[self.mark]]}."
            )
        if self.candidate.done:
            notes.append(f"{column} was read {', and '.join(self.candidate.done)}.")
        return notes


def _parse(cells: pa.Array, mark: str) -> np.ndarray:
    plain = pc.replace_substring(pc.replace_substring(cells, _OTHER[mark], ""), mark, ".")
    if _matches(plain, f"[dD{notation.GROUPING}]").any():
        plain = pc.replace_substring_regex(plain, f"[{notation.GROUPING}]", "")
        plain = pc.replace_substring_regex(plain, "[dD]", "e")
    return plain.cast(pa.float64()).to_numpy()
