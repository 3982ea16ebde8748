"""Dates, however a column writes them: as text, Unix time or a spreadsheet's serial number."""

from __future__ import annotations

import re
import warnings
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
DAY_AND_MONTH = r"^(\d\d?)([-/.])(\d\d?)[-/.](?:\d\d){1,2}(?:\s|,|$)"
DATE = re.compile(
    rf"\d{{4}}[-/.][01]?\d[-/.][0-3]?\d(?:[T\s]|$)|(?:19|20)\d\d-[01]\d$|{DAY_AND_MONTH}|"
    rf"(?:[a-z]{{3,9}},? )?(?:\d\d?[- ]?{_MONTH}|{_MONTH}(?: \d\d?(?:st|nd|rd|th)?)?),?[- ]\d{{4}}|"
    rf"\d\d?-{_MONTH}-\d\d\b",
    re.I,
)
_SECONDS_PER_DAY = 86_400
_SERIAL_OF_1970 = 25_569


def as_dates(cells: pd.Series, day_first: bool = False) -> pd.Series:
    """As datetime64, with NaT for a cell that is no date. Times with an offset are put in UTC."""
    import pandas as pd

    if cells.dtype.kind == "M":
        return cells.dt.tz_localize(None) if cells.dt.tz else cells
    if cells.dtype.kind in "iuf":
        return _from_numbers(cells.astype(float))
    codes, distinct = cells.factorize()
    texts = pd.Series(distinct.astype(str), dtype=object).str.strip()
    texts = texts.str.replace(r"\s*(?:GMT|UTC)(?=[-+])", " ", regex=True)  # or its sign is turned
    dates = np.full(len(texts) + 1, "NaT", "M8[s]")
    left = texts[texts.str.match(DATE).to_numpy(bool)]
    with warnings.catch_warnings(action="ignore"):  # pandas warns when it reads cell by cell
        for year_first in (True, False):
            part = left[left.str.match(r"\d{4}").to_numpy(bool) == year_first]
            order = {"dayfirst": day_first and not year_first, "errors": "coerce", "utc": True}
            for format in (None, "mixed"):  # the first cell's format is by far the faster
                read = pd.to_datetime(part, format=format, **order).dt.tz_localize(None)
                dates[part.index] = read.to_numpy("M8[s]")
                part = part[read.isna()]
    return pd.Series(dates[codes], cells.index)


def _from_numbers(numbers: pd.Series) -> pd.Series:
    import pandas as pd

    size = numbers.abs().median() if numbers.count() else 0
    if 1e7 < size < 3e7:  # as 20240131
        return pd.to_datetime(numbers.map("{:.0f}".format), format="%Y%m%d", errors="coerce")
    if size < 1e6:
        seconds = (numbers - _SERIAL_OF_1970) * _SECONDS_PER_DAY
    else:  # Unix time, in seconds or in thousandths, millionths or billionths of one
        seconds = numbers / 1000.0 ** np.searchsorted([1e11, 1e14, 1e17], size)
    seconds = seconds.where(seconds.abs() < 9e9).round()
    return pd.to_datetime(seconds, unit="s")


def as_days(dates: pd.Series) -> np.ndarray:
    """Days since the start of 1970, which is how a date is clustered and drawn."""
    return (dates.to_numpy("M8[s]") - np.datetime64(0, "s")) / np.timedelta64(1, "D")


def date_text(days: float, against: float = np.nan) -> str:
    """The date, with the time of day if it takes that to tell it from ``against``."""
    if not abs(days) < 1e6:
        return "–"
    moment = np.datetime64(round(days * _SECONDS_PER_DAY), "s")
    return str(moment.astype("M8[m]" if 0 < abs(days - against) < 1 else "M8[D]")).replace("T", " ")


def duration_text(seconds: float, against: float = np.nan) -> str:
    """As on a stopwatch: 6:45, 1:02:11 or 3 d 4:00:00."""
    if not 60 <= abs(seconds) < 1e12:
        return "–" if np.isnan(seconds) else f"{seconds:.3g} s"
    days, rest = divmod(round(abs(seconds)), _SECONDS_PER_DAY)
    hours, minutes = divmod(rest // 60, 60)
    start = f"{hours}:{minutes:02}" if hours or days else minutes
    sign, whole_days = "-" if seconds < 0 else "", f"{days} d " if days else ""
    return f"{sign}{whole_days}{start}:{rest % 60:02}"
