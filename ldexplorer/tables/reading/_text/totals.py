"""Rows that add up other rows: the subtotals of a report."""

import numpy as np
import pyarrow.compute as pc

from ldexplorer.tables._shared.record import Reading
from ldexplorer.tables.reading._text.grid import TextRows, as_mask
from ldexplorer.tables.reading._text.header import Layout
from ldexplorer.tables.reading._text.numbers import typed_frame

SUMMARY_WORD = (
    r"((grand|sub|overall|sous|zwischen)[- ]?)?(totals?|totale?|totaal|sum|summe|somme|suma|gesamt|"
    r"ergebnis|mean|average|avg|median|итого|всего|合计|总计|合計|小计|小計)"
)
_LABEL = rf"(?i)(^|[^\pL]){SUMMARY_WORD}($|[^\pL])"
_MOST_COLUMNS, _MOST_TOTALS = 8, 20_000
_MOST_NESTED = 200  # how many subtotals back a total of subtotals may reach
_ROUNDING = 2e-3


def subtotals(grid: TextRows, layout: Layout, rows: np.ndarray) -> np.ndarray:
    """Which of ``rows`` are the sum or mean of their neighbours, and have such a label or none."""
    words = [j for j in range(layout.width) if j not in layout.numeric][:_MOST_COLUMNS]
    named, blank = np.zeros((2, len(rows)), bool)
    for j in {0, *words} if layout.numeric else ():
        cells = grid.column(j, rows)
        named |= as_mask(pc.match_substring_regex(cells, _LABEL))
        empty = as_mask(pc.equal(cells, ""))
        blank |= empty & (empty.mean() < 0.4)
    for suspects, share in ((named, 0.0), (named & blank, 0.0), (blank, 0.5), (named | blank, 0.5)):
        places = np.flatnonzero(suspects)
        if 2 <= len(places) <= min(_MOST_TOTALS, 0.4 * len(rows)):
            columns = {str(j): grid.column(j, rows) for j in layout.numeric[-_MOST_COLUMNS:]}
            numbers = typed_frame(columns, rows, Reading(), words=False).select_dtypes("number")
            values = np.nan_to_num(numbers.to_numpy(float), posinf=0, neginf=0)
            values = values.reshape(len(rows), -1) if values.size else np.zeros((len(rows), 1))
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
