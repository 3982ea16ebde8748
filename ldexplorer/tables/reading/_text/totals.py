"""Rows that are no data: a report's subtotals, and the totals and notes below a table."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ldexplorer.tables._shared.record import Reading
from ldexplorer.tables.reading._text.grid import TextRows, as_mask, matches
from ldexplorer.tables.reading._text.header import Layout
from ldexplorer.tables.reading._text.notation import is_number, is_word, rough_value
from ldexplorer.tables.reading._text.numbers import typed_frame

_SUMMARY_WORD = (
    r"((grand|sub|overall|sous|zwischen)[- ]?)?(totals?|totale?|totaal|sum|summe|somme|suma|gesamt|"
    r"ergebnis|mean|average|avg|median|итого|всего|合计|总计|合計|小计|小計)"
)
_LABEL = rf"(?i)(^|[^\pL]){_SUMMARY_WORD}($|[^\pL])"
_SUMMARY = re.compile(f"{_SUMMARY_WORD}:?", re.I)
_SUMMARY_IN_0_2 = re.compile(
    r"((grand|sub|overall) ?)?(totals?|totale?|sum|summe|somme|suma|gesamt|mean|average|avg|median"
    r"|итого|всего|合计|总计|合計):?",
    re.I,
)
# These are also people's and places' names, so they count only beside a row of the kind above.
_MINOR_SUMMARY = re.compile(r"(min|max)(imum)?|count|n|sd|std?\.? ?dev|std", re.I)
_FOOTER_ROWS = 30
_MOST_COLUMNS, _MOST_TOTALS = 8, 20_000
_MOST_NESTED = 200  # how many subtotals back a total of subtotals may reach
_ROUNDING = 2e-3


def subtotals(grid: TextRows, layout: Layout, rows: np.ndarray) -> np.ndarray:
    """Which of ``rows`` are the sum or mean of their neighbours, and have such a label or none."""
    words = [j for j in range(layout.width) if j not in layout.numeric][:_MOST_COLUMNS]
    named, blank = np.zeros((2, len(rows)), bool)
    for j in {0, *words} if layout.numeric else ():
        cells = grid.column(j, rows)
        named |= matches(cells, _LABEL)
        empty = as_mask(pc.equal(cells, ""))
        blank |= empty & (empty.sum() * 5 < 2 * len(rows))
    for suspects, share in ((named, 0.0), (named & blank, 0.0), (blank, 0.5), (named | blank, 0.5)):
        places = np.flatnonzero(suspects)
        if 2 <= len(places) <= min(_MOST_TOTALS, 0.4 * len(rows)):
            columns = {str(j): grid.column(j, rows) for j in layout.numeric[-_MOST_COLUMNS:]}
            numbers = typed_frame(columns, rows, Reading(), words=False).select_dtypes("number")
            values = np.nan_to_num(numbers.to_numpy(float), posinf=0, neginf=0)
            values = values if values.size else np.zeros((len(rows), 1))
            # Subtotals stand below their blocks, or else above them.
            for order in (slice(None), slice(None, None, -1)):
                sums = _add_up(values[order], suspects[order], share)[order]
                if sums.sum() >= max(2, 0.7 * len(places)):
                    return sums
    return np.zeros(len(rows), bool)


def _add_up(values: np.ndarray, suspects: np.ndarray, share: float) -> np.ndarray:
    """The suspects of which over ``share`` of the numbers sum up the rows since an earlier one."""
    places, found = np.flatnonzero(suspects), np.zeros(len(values), bool)
    with np.errstate(all="ignore"):
        sums = np.cumsum(np.where(suspects[:, None], 0, values), axis=0)[places]
        sums = np.vstack([np.zeros(values.shape[1]), sums])
        counts = np.append(0, np.cumsum(~suspects)[places])
        for k, place in enumerate(places, 1):
            starts = [0, *range(max(0, k - _MOST_NESTED), k)]
            total, own = sums[k] - sums[starts], values[place]
            mean = total / (counts[k] - counts[starts])[:, None]
            agree = np.isclose(total, own, _ROUNDING, 0)
            agree[-1] |= np.isclose(mean[-1], own, _ROUNDING, 0)
            agree[0] |= np.isclose(mean[0], own, _ROUNDING, 0)
            found[place] = (agree & (own != 0)).sum(1).max() > share * np.count_nonzero(own)
    return found


def end_of_data(grid: TextRows, layout: Layout, rows: np.ndarray, reading: Reading) -> int:
    """How many rows come before the totals and footnotes."""
    end, summary = len(rows), _SUMMARY_IN_0_2 if reading.as_in_0_2 else _SUMMARY
    if not layout.numeric:
        return end
    for position in range(len(rows) - 1, max(len(rows) - _FOOTER_ROWS, 1), -1):
        row = grid.row(rows[position])
        label = next(j for j, cell in enumerate(row) if cell)
        after_gap = rows[position] > rows[position - 1] + 1
        cells = [row[j] for j in layout.numeric if j < len(row)]
        is_footnote = len(row) < layout.width and after_gap and is_word(row[0])
        if summary.fullmatch(row[label]):
            if pc.sum(pc.equal(grid.column(label, rows), row[label])).as_py() > 1:
                break  # A category of the data, not a summary.
            end = position
        elif _MINOR_SUMMARY.fullmatch(row[label]):
            if end < len(rows) or label in layout.numeric:
                end = position
        elif any(map(is_number, cells)) and not is_footnote:
            if _sums_the_rest(grid, layout, rows[: position + 1]):
                end = position
            break
        elif is_word(row[label]) and (
            (after_gap and grid.filled[rows[position]] * 2 <= layout.width)
            or (after_gap and any(map(is_word, cells)))
            or re.match(r"(sources?|notes?) ?:|[*©]", row[label], re.I)
        ):
            end = position
    return end


def _sums_the_rest(grid: TextRows, layout: Layout, rows: np.ndarray) -> bool:
    """Whether the last row is a total that has no label, or one in another language."""
    last = grid.row(rows[-1])
    totals = {j: total for j in layout.numeric if j < len(last) and (total := rough_value(last[j]))}
    if len(totals) < 2 or len(rows) < 6:
        return False
    for j, total in totals.items():
        cells = pc.replace_substring(grid.column(j, rows[:-1]), ",", ".")
        plain = pc.match_substring_regex(cells, r"^-?[0-9]{0,15}\.?[0-9]{1,20}$")
        values = cells.filter(plain).cast(pa.float64()).to_numpy()
        if np.count_nonzero(values) < 4 or not np.isclose(values.sum(), total, 1e-9, 0):
            return False
    return True
