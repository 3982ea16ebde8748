"""The number of clusters that a survey supports, and the setting that shows it best.

The constants were set on simulated samples of known densities, shapes and noise, and checked
against labelled sets; docs/automatic.md explains them.
"""

from typing import NamedTuple

import numpy as np

from ldexplorer.clustering._survey import Survey

# The thresholds that vote, in standard errors and on a log scale.
LOWEST, _HIGHEST = 0.25, 7.0
# Among many summits the gaps between prominences are narrower, so large counts get a little help.
_COUNT_POWER = 0.15
# Samples from a uniform square or a normal density seldom reach either of these.
_NOISE_PROMINENCE = 3.0
_NOISE_SUPPORT = 12.5
_TYPICAL_Q = 0.05
_SHORT_STEPS = 5
_SHORT_STEP_DISCOUNT = 0.7
_MOST_NEW_ISLANDS = 3


class Cell(NamedTuple):
    """A setting, with the thresholds between which it gives a certain count."""

    q: float
    s: int
    above: float
    up_to: float


def without_shattered(survey: Survey) -> Survey:
    """Drop the shortest steps if they break the data into many pieces, as on a thin curve."""
    qs, ss, prominences, islands = survey
    if len(ss) > 1 and ss[0] <= _SHORT_STEPS and islands[0] > max(islands[1], _MOST_NEW_ISLANDS):
        return Survey(qs, ss[1:], prominences[1:], islands[1:])
    return survey


def supported_count(survey: Survey) -> int:
    """The count above 1 that most settings and thresholds give, or 1 if noise could explain it."""
    qs, ss, prominences, _ = survey
    logs = np.log(prominences[..., 1:].clip(LOWEST, _HIGHEST))
    support = -np.diff(logs).sum(axis=1).mean(axis=0)
    counts = np.arange(len(support)) + 2
    best = int((support * counts**_COUNT_POWER).argmax())
    # Chance bumps sink as q grows, so a summit that stands at a large q counts for more.
    second = (prominences[..., 1] * np.sqrt(qs / _TYPICAL_Q)).mean(axis=1)
    second[ss <= _SHORT_STEPS] *= _SHORT_STEP_DISCOUNT
    if support[best] > 0 and (
        second.max() > _NOISE_PROMINENCE or support[best] * counts[best] ** 0.5 > _NOISE_SUPPORT
    ):
        return int(counts[best])
    return 1


def clearest_cell(survey: Survey, count: int) -> Cell:
    """Where the gap below the ``count``-th summit is widest, leaning to large s and small q.

    Those draw the truest borders. One cluster is shown at the smoothest setting, and a count that
    no setting reaches at the one with most summits.
    """
    qs, ss, prominences, _ = survey
    summits = np.count_nonzero(prominences, axis=2)
    if count > summits.max():
        i, j = np.unravel_index(summits.argmax(), summits.shape)
        return Cell(float(qs[j]), int(ss[i]), 0.0, 0.0)
    last, following = prominences[..., count - 1], prominences[..., count]
    merit = (last - following) * (ss[:, None] / qs) ** 0.25
    i, j = (-1, -1) if count == 1 else np.unravel_index(merit.argmax(), merit.shape)
    return Cell(float(qs[j]), int(ss[i]), float(following[i, j]), float(last[i, j]))
