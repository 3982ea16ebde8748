"""How each group of rows differs from the other rows in one column."""

from typing import NamedTuple

import numpy as np

from ldexplorer._base.jit import Floats, Ints, kernel


class Contrast(NamedTuple):
    """Arrays of groups by columns. A group with no value, or with no others, has NaN."""

    rows: Floats
    others: Floats
    low: Floats  # the quartiles
    median: Floats
    high: Floats
    median_of_others: Floats
    mean: Floats
    mean_of_others: Floats
    effect: Floats  # Cliff's delta
    separation: Floats  # Kuiper's distance
    inside: Floats  # 1 if the group has the interval that tells them apart, 0 if the others have


def contrast_numbers(order: np.ndarray, ordered: Floats, labels: Ints, groups: int) -> Contrast:
    """``ordered[j]`` is column j sorted, NaN last, and ``order[j]`` has the row of each value.

    A row labelled -1 is in no group, and not among the others.
    """
    out = np.full((len(order), groups, len(Contrast._fields)), np.nan)
    n = order.shape[1]
    work = np.empty((4, n), np.int64)
    _contrast(order, ordered, labels, out, np.empty(n), work, np.empty(groups + 2, np.int64))
    return Contrast(*out.T)


@kernel
def _contrast(
    order: np.ndarray,
    ordered: Floats,
    labels: Ints,
    out: Floats,
    values: Floats,
    work: Ints,
    starts: Ints,
) -> None:
    group_at, below, through, places = work[0], work[1], work[2], work[3]
    groups = out.shape[1]
    for j in range(len(order)):
        for g in range(groups + 2):
            starts[g] = 0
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
            _one_group(own, values, below, through, n, total, out[j, g])


@kernel
def _one_group(
    own: Ints, values: Floats, below: Ints, through: Ints, n: int, total: float, out: Floats
) -> None:
    count, others = len(own), n - len(own)
    out[0], out[1] = count, others
    if count == 0:
        return
    for quartile in range(1, 4):
        at, part = quartile * (count - 1) // 4, quartile * (count - 1) % 4 / 4
        out[1 + quartile] = values[own[at]] * (1 - part) + values[own[at + (part > 0)]] * part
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
    out[6] = summed / count
    if others:
        out[5] = values[lower_place] / 2 + values[upper_place] / 2
        out[7] = (total - summed) / others
        out[8] = (ranks - count * n) / (count * others)
        out[9] = (ahead + behind) / (count * others)
        out[10] = behind_at <= ahead_at


class Shares(NamedTuple):
    """Arrays over groups, for one category."""

    rows: Ints
    others: Ints
    level: Ints  # the level whose share differs most, an excess counting half as much again
    share: Floats
    share_of_others: Floats
    separation: Floats
    chance: Floats  # the separation that labels drawn at random would have


def tally(codes: Ints, levels: int, labels: Ints, groups: int) -> Ints:
    """Groups by levels: how many rows have each. -1 in either is not counted."""
    cells = np.bincount((labels + 1) * (levels + 1) + codes + 1, None, (groups + 1) * (levels + 1))
    return cells.reshape(groups + 1, levels + 1)[1:, 1:]


def level_counts(codes: np.ndarray, levels: int, labels: Ints, groups: int) -> tuple[Ints, Ints]:
    """The `tally`, and each group's rows. ``codes`` may also be a mask of rows by levels."""
    if codes.ndim == 1:
        counts = tally(codes, levels, labels, groups)
        return counts, counts.sum(1)
    rows, had = np.nonzero(codes)
    return tally(had, levels, labels[rows], groups), np.bincount(labels + 1, None, groups + 1)[1:]


def contrast_levels(counts: Ints, count: Ints, several: bool, lack: float) -> Shares:
    """A row may have ``several`` levels. An excess counts 1.5 times, a lack ``lack`` times."""
    rest, others = counts.sum(0) - counts, count.sum() - count
    with np.errstate(all="ignore"):
        own, theirs = counts / count[:, None], rest / others[:, None]
        pooled = counts.sum(0) / count.sum()
        errors = np.sqrt(np.outer(1 / count + 1 / others, pooled * (1 - pooled)))
    excess = np.nan_to_num(own - np.nan_to_num(theirs))
    at = np.arange(len(counts)), np.maximum(1.5 * excess, -lack * excess).argmax(1)
    if several:  # the largest of many differences, against the largest that chance would give
        separation = np.abs(own - theirs)[at]
        chance = errors[at] * np.sqrt(2 * np.log(counts.shape[1]))
    else:
        separation, chance = np.abs(own - theirs).sum(1) / 2, errors.sum(1) / np.sqrt(2 * np.pi)
    return Shares(count, others, at[1], own[at], theirs[at], separation, chance)
