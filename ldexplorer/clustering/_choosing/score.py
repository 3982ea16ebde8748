"""One linear score over the candidates' measures, and one over the evidence that groups exist.

The weights are in weights.json, which ``make weights`` writes. Each measure has three, by the
dimension that the rows fill: for curves, for a plane, and for many dimensions.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from ldexplorer._base.jit import Floats

Verdict = Literal["clear", "weak", "none"]
ByMeasure = Mapping[str, Sequence[float]]

WEIGHTS_FILE = Path(__file__).with_name("weights.json")
_DIMENSIONS = (1.2, 2.0, 4.5)  # at which each of a measure's three weights holds alone
# The answer leans on the very best candidates, and the alternatives hedge more widely.
_TEMPERATURE, _WIDER_TEMPERATURE = 0.6, 1.0
MUCH_ALIKE = 0.8  # from this adjusted Rand index up, two groupings count as one answer


class Weights(NamedTuple):
    """Of the score and of the evidence, with the evidence that each verdict needs."""

    score: ByMeasure
    evidence: ByMeasure
    weak_above: float
    clear_above: float

    def verdict(self, evidence: Mapping[str, float], dimension: float) -> Verdict:
        if (total := weighted(evidence, self.evidence, dimension)) > self.clear_above:
            return "clear"
        return "weak" if total > self.weak_above else "none"


@cache
def fitted_weights() -> Weights:
    return Weights(**json.loads(WEIGHTS_FILE.read_text(encoding="utf-8")))


def blend(dimension: float) -> Floats:
    """How much of each of the three weights applies. It is linear in the log of the dimension."""
    return np.array([np.interp(np.log(dimension), np.log(_DIMENSIONS), one) for one in np.eye(3)])


def weighted(
    measures: Mapping[str, Floats | float], weights: ByMeasure, dimension: float
) -> Floats:
    shares = blend(dimension)
    terms = [measures[name] * (shares @ own) for name, own in weights.items()]
    return np.sum(terms, axis=0).round(9)


def chances(scores: Floats, temperature: float = _TEMPERATURE) -> Floats:
    """How likely each candidate is to be the best. A score of -inf rules one out."""
    odds = np.exp((scores - scores.max()) / temperature)
    return odds / odds.sum()


def best_bet(scores: Floats, agreement: Floats) -> int:
    """The candidate that agrees most with the likely ones, which is steadier than the likeliest."""
    return int(np.where(scores > -np.inf, agreement @ chances(scores), -1).round(9).argmax())


def hedges(scores: Floats, agreement: Floats, covered: Floats) -> Iterator[int]:
    """In turn, the candidate that most raises the expected agreement of the best one on offer.

    ``covered`` is each candidate's highest agreement with what is on offer already.
    """
    likely = chances(scores, _WIDER_TEMPERATURE)
    while (is_new := covered < MUCH_ALIKE).any():
        gains = np.maximum(agreement, covered) @ likely
        yield (chosen := int(np.where(is_new, gains, -1).round(12).argmax()))
        covered = np.maximum(covered, agreement[chosen])
