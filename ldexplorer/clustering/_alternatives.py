"""Which groupings of a contest, beside the one on show, are worth a look."""

import numpy as np

from ldexplorer._base.jit import Ints
from ldexplorer.clustering._contest import Contender, Contest

_MOST_ALTERNATIVES, _MOST_AGREEMENT, _OTHER_GRAIN = 3, 0.85, 1.2


def alternatives(contest: Contest, labels: Ints) -> list[Contender]:
    """The best groupings unlike these labels of its ``rows``, and unlike each other."""
    count, entries = int(labels.max()) + 1, contest.entries
    if not entries:
        return []
    leading = [contest.winner] if contest.winner.grouping.n_clusters > 1 else [contest.best_split]
    sound = [entry for entry in entries if not is_weak(contest, entry)]
    wanted = (
        leading,
        [entry for entry in entries if entry.grouping.voted],
        [entry for entry in sound if entry.grouping.n_clusters * _OTHER_GRAIN <= count],
        [entry for entry in entries if entry.grouping.n_clusters >= count * _OTHER_GRAIN],
        [entry for entry in entries if entry.grouping.n_clusters < count],
        sound,
    )
    picked: list[Contender] = []
    for options in wanted:
        seen = [labels, *(entry.grouping.labels for entry in picked)]
        counts = {entry.grouping.n_clusters for entry in picked}
        fresh = (
            entry
            for entry in options
            if entry.grouping.n_clusters not in counts
            and all(_differ(entry.grouping.labels, old) for old in seen)
        )
        if len(picked) < _MOST_ALTERNATIVES and (entry := next(fresh, None)):
            picked.append(entry)
    return sorted(picked, key=lambda entry: (entry is not leading[0], -entry.score))


def is_weak(contest: Contest, entry: Contender) -> bool:
    if entry is contest.winner:
        return False
    return not (contest.has_groups and entry.is_sound)


def _differ(labels: Ints, others: Ints) -> bool:
    """By the adjusted Rand index."""
    table = np.zeros((labels.max() + 1, others.max() + 1))
    np.add.at(table, (labels, others), 1)
    both, first, second, every = (
        (counts * (counts - 1)).sum() for counts in (table, table.sum(1), table.sum(0), table.sum())
    )
    chance = first * second / max(every, 1)
    return bool(both - chance < _MOST_AGREEMENT * ((first + second) / 2 - chance))
