"""How each group of rows differs from the other rows in one column."""

from typing import NamedTuple

import numpy as np

from ldexplorer._base.jit import Floats, Ints, kernel

# Kuiper's distance between random halves is about this, times the root of 1/m + 1/n.
_CHANCE = 1.1


class Figures(NamedTuple):
    """Arrays of groups by columns, with NaN where a group has no value or there are no others.

    `Profile.describe` explains most.
    """

    typical: Floats
    others: Floats
    low: Floats
    high: Floats
    effect: Floats  # of numbers, Cliff's delta
    separation: Floats  # of numbers, Kuiper's distance
    chance: Floats  # the separation that labels drawn at random would have
    inside: Floats  # 1 if the group has the interval that tells them apart, 0 if the others have
    level: Floats


@kernel
def contrast_numbers(
    order: np.ndarray, ordered: Floats, coarse: np.ndarray, labels: Ints, out: Floats
) -> None:
    """Fill ``out``, which is columns by groups by `Figures`. Coarse columns take their means.

    ``ordered[j]`` is column j sorted, NaN last, and ``order[j]`` has the row of each value.
    A row labelled -1 is in no group, and not among the others.
    """
    groups, values = out.shape[1], np.empty(order.shape[1])
    group_at, below, through, places = np.empty((4, len(values)), np.int64)
    for j in range(len(order)):
        starts = np.zeros(groups + 2, np.int64)
        n, total = 0, 0.0
        for k in range(order.shape[1]):
            group, value = labels[order[j, k]], ordered[j, k]
            if group >= 0 and value == value:
                below[n] = below[n - 1] if n and value == values[n - 1] else n
                values[n], group_at[n] = value, group
                starts[group + 2] += 1
                total += value
                n += 1
        for k in range(n - 1, -1, -1):
            through[k] = through[k + 1] if k + 1 < n and below[k + 1] == below[k] else k + 1
        # A counting sort lists each group's places in the sorted column, rising.
        for g in range(groups):
            starts[g + 2] += starts[g + 1]
        for k in range(n):
            places[starts[group_at[k] + 1]] = k
            starts[group_at[k] + 1] += 1
        for g in range(groups):
            own = places[starts[g] : starts[g + 1]]
            if len(own):
                _one_group(own, values[:n], below, through, total, coarse[j], out[j, g])


@kernel
def _one_group(
    own: Ints, values: Floats, below: Ints, through: Ints, total: float, coarse: bool, out: Floats
) -> None:
    n, count, others = len(values), len(own), len(values) - len(own)
    for field, quartile in ((2, 1), (0, 2), (3, 3)):
        at, part = quartile * (count - 1) // 4, quartile * (count - 1) % 4 / 4
        out[field] = values[own[at]] * (1 - part) + values[own[at + (part > 0)]] * part
    summed, ranks, ahead, behind, ahead_at, behind_at = 0.0, 0, 0, 0, count, -1
    lower, upper = (others - 1) // 2, others // 2
    lower_place, upper_place = lower, upper
    for i in range(count):
        k = own[i]
        summed += values[k]
        ranks += below[k] + through[k]
        # The gap between the two distribution functions, times count and others.
        after, before = (i + 1) * n - through[k] * count, below[k] * count - i * n
        if after > ahead:
            ahead, ahead_at = after, i
        if before > behind:
            behind, behind_at = before, i
        lower_place += k - i <= lower
        upper_place += k - i <= upper
    if coarse:
        out[0] = summed / count
    if others:
        median_of_others = values[lower_place] / 2 + values[upper_place] / 2
        out[1] = (total - summed) / others if coarse else median_of_others
        out[4] = (ranks - count * n) / (count * others)
        out[5] = (ahead + behind) / (count * others)
        out[6] = _CHANCE * np.sqrt(1 / count + 1 / others)
        out[7] = behind_at <= ahead_at


def tally(codes: Ints, levels: int, labels: Ints, groups: int) -> Ints:
    """Groups by levels: how many rows have each. -1 in either is not counted."""
    cells = np.bincount((labels + 1) * (levels + 1) + codes + 1, None, (groups + 1) * (levels + 1))
    return cells.reshape(groups + 1, levels + 1)[1:, 1:]


def level_shares(codes: np.ndarray, levels: int, labels: Ints, groups: int) -> tuple[Floats, ...]:
    """Groups by levels: the share in the group, that in the others, and their gap's standard error.

    ``codes`` has each row's level, or is a mask of rows by levels.
    """
    if codes.ndim == 1:
        counts = tally(codes, levels, labels, groups)
        sizes = counts.sum(1, keepdims=True)
    else:
        rows, had = np.nonzero(codes)
        counts = tally(had, levels, labels[rows], groups)
        sizes = np.bincount(labels + 1, None, groups + 1)[1:, None]
    with np.errstate(all="ignore"):
        others, pooled = sizes.sum() - sizes, counts.sum(0) / sizes.sum()
        errors = np.sqrt((1 / sizes + 1 / others) * (pooled * (1 - pooled)))
        return counts / sizes, (counts.sum(0) - counts) / others, errors


def contrast_levels(shares: tuple[Floats, ...], several: bool, lack: float, out: Figures) -> None:
    """Fill ``out`` for one category, from its `level_shares`. A row may have ``several`` levels.

    The level whose share differs most marks a group. An excess counts 1.5 times, a lack ``lack``.
    """
    own, theirs, errors = shares
    excess = np.nan_to_num(own - np.nan_to_num(theirs))
    at = np.arange(len(own)), np.maximum(1.5 * excess, -lack * excess).argmax(1)
    out.typical[:], out.others[:], out.level[:] = own[at], theirs[at], at[1]
    out.effect[:] = own[at] - theirs[at]
    if several:  # the largest of many differences, against the largest that chance would give
        out.separation[:] = np.abs(out.effect)
        out.chance[:] = errors[at] * np.sqrt(2 * np.log(own.shape[1]))
    else:
        out.separation[:] = np.abs(own - theirs).sum(1) / 2
        out.chance[:] = errors.sum(1) / np.sqrt(2 * np.pi)
