"""A survey's answers: words on a scale, ticks, several in one cell, and skipped questions."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

NO_ANSWER = re.compile(
    r"refus|declin|(don.?t|do not|not) know|unknown|missing|no (answer|response|opinion)|"
    r"not (appl|asked|answered|stated)|inappl|prefer not|^(n/?a|dk)$",
    re.I,
)
UNTICKED = ("", "0", "0.0", "no", "false", "unchecked", "not selected")
_FEWEST_SKIPPED, _FEWEST_SKIPPING = 3, 5  # questions, and respondents
_HIGH_CODES = {7, 8, 9, 66, 77, 88, 96, 97, 98, 99, 666, 777, 888, 997, 998, 999, 9998, 9999}
_LOW_CODES = {-1, -2, -3, -7, -8, -9, -66, -77, -88, -97, -98, -99, -998, -999, -9999}
_LONGEST_SCALE = 21


def _two_sided(against: str, towards: str) -> str:
    much = "strongly|very|extremely|completely|totally|highly|definitely"
    little = "somewhat|slightly|fairly|mostly|rather|partly|tend to|a little|moderately"
    return (
        f"({much}) ({against})|({against}) ({much})|not at all ({towards}), {against}, "
        f"({little}) ({against})|({against}) ({little})|not (very|so) ({towards}), "
        "neutral|neither.*|undecided|unsure|not sure, "
        f"({little}) ({towards})|({towards}) ({little}), {towards}, "
        f"({much}) ({towards})|({towards}) ({much})"
    )


# Each scale's steps, lowest first.
_SCALES = (
    _two_sided("disagree", "agree"),
    _two_sided("dissatisfied|unsatisfied", "satisfied"),
    _two_sided("unlikely", "likely"),
    _two_sided("unimportant|not important", "important"),
    _two_sided("difficult|hard", "easy"),
    _two_sided("unhappy", "happy"),
    "never, almost never, rarely|seldom, occasionally, sometimes, about half the time, "
    "often|frequently, very often|usually|most of the time, almost always, always",
    "never, yearly, monthly, weekly, daily",
    "very (poor|bad)|terrible, poor|bad, fair|average|ok|okay, good, very good, excellent",
    r"not at all( \w+)?, (slightly|a little)( \w+)?, (somewhat|moderately)( \w+)?, "
    r"very( \w+)?|quite a bit|a lot, extremely( \w+)?|a great deal",
    "none, very (low|small), low|small|mild, medium|moderate, high|large|severe, very (high|large)",
)


def folded(level: str) -> str:
    """What two spellings of one answer share, whatever their capitals, spaces and full stop."""
    return " ".join(unicodedata.normalize("NFKC", level).casefold().split()).removesuffix(".")


def in_order(cells: pd.Series, levels: Sequence[str]) -> list[str] | None:
    """Three or more levels from lowest to highest, if their type or their words give an order.

    An answer such as "don't know" has no place among them.
    """
    if getattr(cells.dtype, "ordered", False):
        declared = [
            text for level in cells.cat.categories if (text := str(level).strip()) in levels
        ]
        return declared if len(declared) == len(levels) > 2 else None
    spellings = {folded(level): level for level in levels if not NO_ANSWER.search(level)}
    words = [" ".join(re.findall(r"[a-z]+", level)) for level in spellings]
    for scale in _SCALES if len(words) > 2 else ():
        steps = scale.split(", ")
        places = [
            next((k for k, step in enumerate(steps) if re.fullmatch(step, word)), -1)
            for word in words
        ]
        if min(places) >= 0 and len(set(places)) == len(places):
            return [level for _, level in sorted(zip(places, spellings.values(), strict=True))]
    return None


def as_ticks(cells: pd.Series) -> pd.Series:
    """True where a box is ticked. An empty cell means no."""
    return cells.notna() & ~cells.astype(str).str.strip().str.lower().isin(UNTICKED)


def separator_of(cells: Sequence[str]) -> str:
    """The sign between the answers in a cell. A comma may also stand inside an answer."""
    return next((sign for sign in ";|\n" if any(sign in cell for cell in cells)), ",")


def options_in(cell: str, separator: str) -> list[str]:
    """The answers in one cell, which may be written as a list: ['bus', 'tram']."""
    return [option for part in cell.split(separator) if (option := part.strip(" []'\""))]


def lists_options(cells: Sequence[str]) -> bool:
    """Whether cells combine a few options freely, unlike "Paris, France" or a sentence."""
    separator, places, mentions = separator_of(cells), defaultdict(set), 0
    for cell in cells:
        for place, option in enumerate(options_in(cell, separator)):
            places[option].add(place)
            mentions += 1
    moving = sum(len(seen) > 1 for seen in places.values())
    return moving >= max(2, 0.2 * len(places)) and mentions >= 4 * len(places)


def skipped_after(frame: pd.DataFrame, question: str) -> list[str]:
    """The later columns that are all left empty after some answers to a question, if several."""
    codes = frame[question].factorize()[0]
    later = frame.iloc[:, frame.columns.get_loc(question) + 1 :]
    shares = later.notna()[codes >= 0].groupby(codes[codes >= 0]).mean()
    # Hardly anyone answers what was not asked, and most answer what was.
    skipped = (shares <= 0.02) & (np.bincount(codes[codes >= 0]) >= _FEWEST_SKIPPING)[:, None]
    block = skipped.loc[:, skipped.any() & (shares.max() > 0.5)]
    columns = [name for name in block if block[name].equals(block.iloc[:, 0])]
    return columns if len(columns) >= _FEWEST_SKIPPED else []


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
