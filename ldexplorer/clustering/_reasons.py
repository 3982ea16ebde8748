"""The sentences that say why a grouping was chosen, or what speaks for another."""

from ldexplorer.clustering._contest import Contender, Contest
from ldexplorer.clustering._groupings import Distance
from ldexplorer.clustering._vote import Bracket


def by_summits(place: str, bracket: Bracket, count: int, got: int, asked: bool) -> str:
    """For a count that the prominences of the summits decided, or that was asked for."""
    source = "were asked for" if asked else "hold over a wide range of settings"
    if got != count:
        return (
            f"{count:,} clusters {source}, but no setting allowed shows just that many; "
            f"{place} give {got:,} with merging below {bracket.threshold:g} standard errors."
        )
    if count == 1:
        cause = "it was asked for" if asked else "no second summit stands clear of chance"
        return (
            f"One cluster, since {cause}: at {place} any other bump is under "
            f"{bracket.threshold:g} standard errors high."
        )
    rest = f" and no other bump exceeds {bracket.above:.1f}" * (bracket.above > 0.05)
    return (
        f"{count:,} clusters {source}; they are clearest at {place}, where the weakest stands "
        f"{bracket.up_to:.1f} standard errors high{rest}."
    )


def for_winner(contest: Contest) -> str:
    (distance, bracket, _, count, _, voted), evidence, _ = contest.winner
    place = f"q = {bracket.q:g} and s = {bracket.s}"
    if count == 1 and not contest.target and contest.judged_by_walk:
        return (
            "One cluster, since a walk from row to neighbouring row spreads about as freely as in "
            f"one normal cloud: {contest.slowness:.1f} times as slowly at most."
        )
    if evidence is None or (voted and distance.metric != "diffusion") or count == 1:
        return by_summits(place, bracket, contest.target or count, count, bool(contest.target))
    if contest.target not in (None, count):
        return by_summits(place, bracket, contest.target or count, count, True)
    source = "were asked for, and stand apart best" if contest.target else "stand apart best"
    return f"{count:,} clusters {source} {_by(distance)}, at {place}: {_staying(evidence.staying)}."


def for_alternative(entry: Contender, now: int, weak: bool) -> str:
    grouping, evidence = entry.grouping, entry.evidence
    count, height = grouping.n_clusters, grouping.bracket.up_to
    kind = "Coarser" if count < now else "Finer" if count > now > 1 else "Other borders"
    kind = "A split" if now == 1 else kind
    shown = (
        _staying(evidence.staying)
        if evidence
        else f"the weakest stands {height:.1f} standard errors high"
    )
    doubt = " Weak: a single group could be cut about as cleanly as some of these." * weak
    return f"{kind}, {count:,} clusters {_by(grouping.distance)}: {shown}.{doubt}"


def _by(distance: Distance) -> str:
    names = {"euclidean": "on the columns themselves", "precomputed": "by the given distances"}
    metric = distance.metric.replace("manhattan", "Manhattan")
    return names.get(metric, f"by {metric} distance")


def _staying(share: float) -> str:
    figure = "all" if share > 1 - 1e-9 else "over 99% of" if share > 0.99 else f"{share:.0%} of"
    return f"{figure} steps between neighbouring rows stay in their cluster"
