"""Words that lie on a scale, such as "disagree", "neutral" and "agree"."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def _two_sided(against: str, towards: str) -> str:
    much, little = "strongly|very|extremely|completely|totally", "somewhat|slightly|fairly|mostly"
    return (
        f"({much}) ({against}), {against}, ({little}) ({against}), "
        f"neutral|neither.*|undecided, ({little}) ({towards}), {towards}, ({much}) ({towards})"
    )


# Each scale's steps, lowest first.
_SCALES = (
    _two_sided("disagree", "agree"),
    _two_sided("dissatisfied|unsatisfied", "satisfied"),
    _two_sided("unlikely", "likely"),
    _two_sided("unimportant|not important", "important"),
    "never, almost never, rarely|seldom, occasionally, sometimes, often|frequently, "
    "very often|usually, almost always, always",
    "never, yearly, monthly, weekly, daily",
    "very (poor|bad), poor|bad, fair|average|ok|okay, good, very good, excellent",
    "not at all, slightly|a little, somewhat|moderately, very|quite a bit|a lot, extremely",
    "none, very (low|small), low|small|mild, medium|moderate, high|large|severe, very (high|large)",
)


def in_order(cells: pd.Series, levels: Sequence[str]) -> list[str] | None:
    """Three or more levels from lowest to highest, if their type or their words give an order."""
    if len(levels) < 3:
        return None
    if getattr(cells.dtype, "ordered", False):
        declared = [
            text for level in cells.cat.categories if (text := str(level).strip()) in levels
        ]
        return declared if len(declared) == len(levels) else None
    words = [" ".join(re.findall(r"[a-z]+", level.lower())) for level in levels]
    for scale in _SCALES:
        steps = scale.split(", ")
        places = [
            next((k for k, step in enumerate(steps) if re.fullmatch(step, word)), -1)
            for word in words
        ]
        if min(places) >= 0 and len(set(places)) == len(places):
            return [level for _, level in sorted(zip(places, levels, strict=True))]
    return None
