"""The number of clusters that a survey supports, and the setting that shows it best.

The constants were set on simulated samples of known densities, shapes and noise, and checked
against labelled sets; docs/automatic.md explains them.
"""

from typing import NamedTuple

import numpy as np

from ldexplorer._base.jit import Floats
from ldexplorer.clustering._survey import Survey

# The thresholds that vote, in standard errors and on a log scale.
LOWEST, _HIGHEST = 0.25, 7.0
USUAL_PROMINENCE = 2.0
# Clusters may nest, so a larger count beats the winner if it has this share of the winner's
# support, and more support than a chance bump collects.
_RIVAL_SHARE, _RIVAL_SUPPORT = 0.5, 6.5
# Samples from a uniform square or a normal density seldom reach either of these.
_NOISE_PROMINENCE = 3.0
_NOISE_SUPPORT = 12.5
_TYPICAL_Q = 0.05
# In many dimensions a few rows are everyone's neighbours, and chance makes summits of them.
_FEW_DIMENSIONS, _MOST_NOISE = 5, 6.0
_SHORT_STEPS = 5
_SHORT_STEP_DISCOUNT = 0.7
_MOST_NEW_ISLANDS = 3


class Bracket(NamedTuple):
    """A setting, with the thresholds between which it gives a certain count."""

    q: float
    s: int
    above: float
    up_to: float

    @property
    def threshold(self) -> float:
        """A round value inside the gap, no further above the merged summits than it need be."""
        aim = min((self.above + self.up_to) / 2, max(USUAL_PROMINENCE, self.above + 1))
        rounded = (float(np.round(aim, digits)) for digits in range(1, 12))
        return next((value for value in rounded if self.above < value < self.up_to), aim)


def without_shattered(survey: Survey) -> Survey:
    """Drop the shortest steps if they break the data into many pieces, as on a thin curve."""
    qs, ss, prominences, islands = survey
    if len(ss) > 1 and ss[0] <= _SHORT_STEPS and islands[0] > max(islands[1], _MOST_NEW_ISLANDS):
        return Survey(qs, ss[1:], prominences[1:], islands[1:])
    return survey


def supported_count(survey: Survey, rungs: Floats, dimension: float) -> int:
    """The count above 1 that most settings and thresholds give, or 1 if noise could explain it."""
    scores = (
        survey.prominences[..., 1:] / np.clip(dimension / _FEW_DIMENSIONS, 1, _MOST_NOISE) ** 0.5
    )
    # How far each count reaches on the log scale of thresholds: for 2 clusters, 3, and so on.
    support = -np.diff(np.log(scores.clip(LOWEST, _HIGHEST))).sum(axis=1).mean(axis=0)
    best = int(support.argmax())
    # Chance bumps sink as q grows, so a summit that stands at a large q counts for more.
    second = (scores[..., 0] * np.sqrt(rungs / _TYPICAL_Q)).mean(axis=1)
    second[survey.ss <= _SHORT_STEPS] *= _SHORT_STEP_DISCOUNT
    # The larger a count, the less likely it is to recur by chance.
    recurs = support[best] * (best + 2) ** 0.5 > _NOISE_SUPPORT
    if not (recurs or (support[best] > 0 and second.max() > _NOISE_PROMINENCE)):
        return 1
    rivals = np.flatnonzero(support >= max(_RIVAL_SHARE * support[best], _RIVAL_SUPPORT))
    return int(rivals.max(initial=best)) + 2


def clearest_bracket(survey: Survey, count: int) -> Bracket:
    """Where the gap below the ``count``-th summit is widest, leaning to large s and small q.

    Those draw the truest borders. One cluster is shown at the smoothest setting, and a count that
    no setting reaches at the one with most summits.
    """
    qs, ss, prominences, _ = survey
    summits = np.count_nonzero(prominences, axis=2)
    if count > summits.max():
        i, j = np.unravel_index(summits.argmax(), summits.shape)
        return Bracket(float(qs[j]), int(ss[i]), 0.0, 0.0)
    last, following = prominences[..., count - 1], prominences[..., count]
    merit = (last - following) * (ss[:, None] / qs) ** 0.25
    i, j = (-1, -1) if count == 1 else np.unravel_index(merit.argmax(), merit.shape)
    return Bracket(float(qs[j]), int(ss[i]), float(following[i, j]), float(last[i, j]))
