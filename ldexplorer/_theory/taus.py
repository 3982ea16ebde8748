"""Several τ at once, as in the paper's one-dimensional figures."""

import math
from collections.abc import Iterable
from typing import Any

# The paper's red, green, blue and cyan, in shades for colour-blind readers.
TAU_COLOURS = ("#D55E00", "#009E73", "#0072B2", "#56B4E9", "#CC79A7", "#E69F00")
MOST_TAUS = len(TAU_COLOURS)


def checked_taus(values: Iterable[Any]) -> list[float]:
    """Distinct lengths, from numbers or their text, in the order given."""
    taus = []
    for value in values:
        try:
            tau = float(value)
        except (TypeError, ValueError):
            tau = math.nan
        if not 0 < tau < math.inf:
            raise ValueError(
                f"Each τ must be a finite number above 0, but one is {value!r:.30}. "
                "Try 0.5, 1, 2, 4."
            )
        taus.append(tau)
    if len(taus := list(dict.fromkeys(taus))) > MOST_TAUS:
        raise ValueError(f"{len(taus)} values of τ are too many to read. Give up to {MOST_TAUS}.")
    return taus


def taus_around(tau: float) -> list[float]:
    """Four round values, each twice the last, on both sides of this one."""
    least = float(f"{tau / 4:.1g}")
    return [least * factor for factor in (1, 2, 4, 8)]
