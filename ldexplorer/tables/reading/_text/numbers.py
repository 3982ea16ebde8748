"""Columns of text cells to numbers or text, with a note on every cell that does not fit."""

import unicodedata
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ldexplorer._base.wording import counted, listed, quoted
from ldexplorer.tables._shared.arrow import as_vectors
from ldexplorer.tables._shared.record import Reading
from ldexplorer.tables.reading._text import notation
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
    affix: str = ""
    values: np.ndarray | None = None  # With a decimal point, where Arrow could read every cell.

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
        if name not in text and name != reading.row_names
        if (candidate := _candidate(_blank(cells, named_missing(name)))) is not None
    }
    marks = _decimal_marks(candidates, reading)
    typed, notes = {}, []
    for name, cells in columns.items():
        values = None
        if name in candidates:
            column = _NumberColumn(name, cells, candidates[name], marks[name], reading)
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


def _candidate(cells: pa.Array) -> _Candidate | None:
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
    sample = _spread(cells.drop_null(), 200).to_pylist()
    if sum(notation.is_number(unicodedata.normalize("NFKC", c)) for c in sample) < 0.2 * len(
        sample
    ):
        return None
    fits = {mark: _matches(cells, pattern) for mark, pattern in notation.NUMBER.items()}
    affix = ""
    if (odd := present & ~fits["."] & ~fits[","]).any():
        respelled, affix = _respell(cells.filter(odd), int(present.sum()))
        cells = pc.replace_with_mask(cells, pa.array(odd), respelled)
        for mark, pattern in notation.NUMBER.items():
            fits[mark] = fits[mark].copy()
            fits[mark][odd] = _matches(respelled, pattern)
    return _Candidate(cells, fits, _matches(cells, _EITHER_WAY), affix)


def _respell(cells: pa.Array, present: int) -> tuple[pa.Array, str]:
    """Plain spellings, without the currency sign or unit that most of the column shares."""
    wide = pc.match_substring_regex(cells, "[０-９]")
    cells = pc.if_else(wide, pc.utf8_normalize(cells, "NFKC"), cells)
    for pattern, replacement in notation.RESPELLINGS:
        cells = pc.replace_substring_regex(cells, pattern, replacement)
    parts = pc.extract_regex(cells, notation.AFFIXED)
    sign, prefix, digits, suffix = parts.flatten()
    nothing = pa.scalar("", cells.type)
    affixes = pc.utf8_trim_whitespace(pc.binary_join_element_wise(prefix, suffix, nothing))
    counts = pc.value_counts(affixes.drop_null()).to_pylist()
    commonest = max(counts, key=lambda entry: entry["counts"], default=None)
    if commonest is None or commonest["counts"] * 2 <= present:
        return cells, ""
    shared = pc.equal(affixes, commonest["values"]).fill_null(False)
    bare = pc.binary_join_element_wise(sign, digits, nothing)
    return pc.if_else(shared, bare, cells), commonest["values"]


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
        self.is_numeric = strays * 4 <= self.count or (few_kinds and strays <= self.count)

    def values(self) -> np.ndarray | None:
        if not self.is_numeric:
            return None
        cells, values = self.candidate.cells, self.candidate.values
        if values is None or self.stray.any() or (self.mark == "," and self.own.any()):
            values = np.full(len(cells), np.nan)
            values[self.own] = _parse(cells.filter(self.own), self.mark)
            values[self.other] = _parse(cells.filter(self.other), _OTHER[self.mark])
        simplified = self.stray | bool(self.candidate.affix)
        if np.array_equal(values, np.trunc(values), equal_nan=True):
            # Postcodes keep their zeros, and long identifiers their digits.
            simplified = simplified | _matches(self.typed, "^(0[0-9]+|-?[0-9]{16,})$")
            if (np.abs(values) < 2**53).all() and not _matches(
                _spread(cells, 100), f"[{self.mark}]"
            ).any():
                values = values.astype(np.int64)
        _keep_as_typed(self.name, self.typed, simplified, self.reading)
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
            ] * bool(self.count or "decimal" in self.reading.options)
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
        if self.candidate.affix:
            notes.append(f"{column} was read without its {quoted(self.candidate.affix)}.")
        return notes


def _parse(cells: pa.Array, mark: str) -> np.ndarray:
    plain = pc.replace_substring(pc.replace_substring(cells, _OTHER[mark], ""), mark, ".")
    if _matches(plain, f"[dD{notation.GROUPING}]").any():
        plain = pc.replace_substring_regex(plain, f"[{notation.GROUPING}]", "")
        plain = pc.replace_substring_regex(plain, "[dD]", "e")
    return plain.cast(pa.float64()).to_numpy()
