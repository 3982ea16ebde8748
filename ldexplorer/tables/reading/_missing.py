"""Numbers that stand for a missing value, such as -999, or 9 on a scale from 1 to 5."""

import numpy as np
import pandas as pd

from ldexplorer._common.wording import listed, quoted
from ldexplorer.tables._shared.columns import as_floats, holds_numbers
from ldexplorer.tables._shared.record import Reading
from ldexplorer.tables.reading._summary import ValueRange
from ldexplorer.tables.reading._text.notation import rough_value

_FAR_CODES = (-9999.0, -999.0, -999.9, -99.99, -99.9, -99.0, 999.0, 9999.0, 99999.0)
_HIGH_CODES = {7, 8, 9, 66, 77, 88, 96, 97, 98, 99, 666, 777, 888, 997, 998, 999, 9998, 9999}
_LOW_CODES = {-1, -2, -3, -7, -8, -9, -66, -77, -88, -97, -98, -99, -998, -999, -9999}
_LONGEST_SCALE = 21


def blank_missing(frame: pd.DataFrame, reading: Reading) -> None:
    """Blank the numbers that the missing option names."""
    if "missing" not in reading.options:
        return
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


def no_answer_codes(levels: np.ndarray) -> list[float]:
    """Those of a column's distinct whole numbers that stand apart from a short scale."""
    values = levels.tolist()
    low = next((k for k, value in enumerate(values) if value not in _LOW_CODES), 0)
    if low and not (values[low] >= 0 and values[low] - values[low - 1] > 1 + (values[low] == 0)):
        low = next((k for k in range(low - 1, 0, -1) if values[k] - values[k - 1] > 2), 0)
    jumps = (k for k in range(low + 2, len(values)) if values[k] - values[k - 1] > 1)
    high = next((k for k in jumps if _HIGH_CODES.issuperset(values[k:])), len(values))
    scale = values[low:high]
    if len(scale) < 2 or scale[-1] - scale[0] >= _LONGEST_SCALE or not -5 <= scale[0] <= 5:
        return []
    if high < len(values) and values[high] < 10:
        # Counts thin out by themselves, so a near code needs a whole scale well below it.
        whole = scale[-1] - scale[0] == len(scale) - 1
        if not whole or values[-1] - scale[-1] < (2 if values[-1] == 9 else 3):
            high = len(values)
    return values[:low] + values[high:]


def offer_missing(frame: pd.DataFrame, summaries: dict[str, ValueRange], reading: Reading) -> None:
    """Point out the numbers that seem to be codes."""
    suspects: dict[float, list[str]] = {}
    for name, summary in summaries.items():
        codes = _far_codes(frame, name, summary)
        if summary.levels is not None and len(summary.levels) * 2 <= summary.count:
            codes += no_answer_codes(summary.levels)
        for code in sorted({*codes, *reading.no_answer.get(name, ())}):
            suspects.setdefault(code, []).append(name)
    # A lone 9 is as likely to be the tail of a count.
    suspects = {
        code: names
        for code, names in suspects.items()
        if not 0 < code < 10
        or len(names) > 1
        or names[0] in reading.no_answer
        or (as_floats(frame[names[0]]) == code).sum() > 1
    }
    if not suspects:
        return
    entries = []
    for code, names in suspects.items():
        # A 9 that means "no answer" in one column may be an age in the next.
        elsewhere = any(
            summary.low <= code <= summary.high and (as_floats(frame[name]) == code).any()
            for name, summary in summaries.items()
            if name not in names
        )
        entries += [f"{name}={code:g}" for name in names] if elsewhere else [f"{code:g}"]
    columns = listed(dict.fromkeys(quoted(n) for names in suspects.values() for n in names))
    written = listed(f"{code:g}" for code in suspects)
    reason = f"In {columns}, {written} may mean a missing value; it was kept as a number."
    reading.offer("missing", reason, (), tuple(entries))


def _far_codes(frame: pd.DataFrame, name: str, summary: ValueRange) -> list[float]:
    codes = []
    for end in (summary.low, summary.high):
        if any(end in (code, float(np.float32(code))) for code in _FAR_CODES):
            values = as_floats(frame[name])
            rest = values[np.isfinite(values) & (values != end)]
            if len(rest) > 2 and np.abs(rest).max() < abs(end) / 2:
                codes.append(float(f"{end:g}"))
    return codes
