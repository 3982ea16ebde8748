"""The sentences that say why a grouping was chosen, or what speaks for another."""

from ldexplorer.clustering._choosing.choice import Choice
from ldexplorer.clustering._choosing.climbs import Distance
from ldexplorer.clustering._choosing.score import Verdict
from ldexplorer.engine import Clustering
from ldexplorer.spaces import VIEWS

_VERDICTS = {
    "clear": "Clear: a table with no groups can rarely be divided this clearly.",
    "weak": "Weak: a table with no groups can sometimes be divided this clearly.",
    "none": "Weak: a table with no groups can often be divided this clearly.",
}


def for_answer(
    choice: Choice, chosen: int | None, distance: Distance, result: Clustering, count: int
) -> str:
    """``chosen`` is the candidate that ``result``, merged to ``count`` clusters, stands for."""
    place = f"q = {result.q:g}" if result.q else f"τ = {result.tau:g}"
    place, asked = f"{place} and s = {result.s}", choice.target
    if asked == 1:
        return f"One cluster, since it was asked for. It is shown at {place}."
    if chosen is None:
        return (
            "One cluster: no way of splitting the rows leaves a clearer gap than chance does in a "
            f"table with no groups. It is shown at {place}."
        )
    wanted = asked or int(choice.counts[chosen])
    merit = "suit the labelled rows best" if choice.has_groups else "stand apart best"
    source = "were asked for" if asked else merit
    if count != wanted:
        return (
            f"{wanted:,} clusters {source}, but no allowed setting gives that many; "
            f"{place} give {count:,}."
        )
    source += f", and {merit}" * bool(asked)
    return f"{count:,} clusters {source} {by(distance)}, at {place}. {_evidence(choice, chosen)}"


def for_alternative(choice: Choice, chosen: int, count: int, now: int) -> str:
    kind = "Coarser" if count < now else "Finer" if count > now else "Other borders"
    kind = "A split" if now == 1 else kind
    where = by(choice.candidates[chosen].distance)
    return f"{kind}, {count:,} clusters {where}. {_evidence(choice, chosen)}"


def by(distance: Distance) -> str:
    if distance.is_diffusion:
        between = " between the rows' directions" * (distance.metric == "cosine")
        view = distance.diffusion_view
        return f"by diffusion distance{between}" + (f" on {VIEWS[view]}" if view else "")
    names = {"euclidean": "on the columns themselves", "precomputed": "by the given distances"}
    metric = distance.metric.replace("manhattan", "Manhattan")
    return names.get(metric, f"by {metric} distance")


def _evidence(choice: Choice, chosen: int) -> str:
    share = choice.measures["staying"][chosen]
    figure = "All" if share > 1 - 1e-9 else "Over 99% of" if share > 0.99 else f"{share:.0%} of"
    verdict: Verdict = choice.verdict(chosen)
    return f"{figure} links between neighbouring rows stay inside a cluster. {_VERDICTS[verdict]}"
