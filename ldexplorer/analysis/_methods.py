"""How a table's clusters were found, in a paragraph for the methods section of a paper."""

from collections.abc import Iterator

from ldexplorer import __version__
from ldexplorer._common.wording import counted, figure, listed
from ldexplorer.analysis._found import Found
from ldexplorer.spaces import VIEWS

_MOST_NAMED = 12
_SOURCE = "Francisci, Agostinelli, Nieto-Reyes and Vidyashankar, 2023, doi:10.1214/23-EJS2110"
_SCALES = {
    "none": "The variables were not rescaled.",
    "standard": "The variables were standardised.",
    "robust": "The variables were scaled by a robust measure of spread.",
}
_TRANSFORMS = {
    "log": "log-transformed",
    "sqrt": "square-root transformed",
    "asinh": "transformed by the inverse hyperbolic sine",
    "clip": "clipped to limit extreme values",
    "category": "coded as indicators",
    "ordinal": "coded by rank",
    "answers": "coded as an indicator for each answer",
    "tick": "coded as ticked or not",
    "date": "read as time",
}
_DISTANCES = {"euclidean": "Euclidean", "manhattan": "Manhattan", "haversine": "great-circle"}


def methods_paragraph(found: Found) -> str:
    return " ".join([*_preparation(found), *_method(found), *_outcome(found)])


def _preparation(found: Found) -> Iterator[str]:
    features = found.features
    yield (
        f"We clustered {counted(len(features.rows), 'observation')} on "
        f"{counted(len(features.columns), 'variable')} ({listed(features.columns, _MOST_NAMED)})."
    )
    if features.weights is not None:
        kind = "frequency" if features.weights.dtype.kind == "i" else "sampling"
        yield f"The variable {found.settings['weights']} gave their {kind} weights."
    if left_out := len(found.table.frame) - len(features.rows):
        yield f"We left out {counted(left_out, 'observation')} that lacked a value."
    if filled := int(features.filled.any(axis=1).sum()):
        yield f"Missing values in {counted(filled, 'observation')} were imputed from similar ones."
    by_transform: dict[str, list[str]] = {}
    for name, column in features.prepared.items():
        by_transform.setdefault(column.transform, []).append(name)
    for kind, names in by_transform.items():
        if kind not in ("none", "embedding"):
            how = _TRANSFORMS.get(kind, f"given the transform '{kind}'")
            subject = "The variable {} was" if len(names) == 1 else "The variables {} were"
            yield f"{subject.format(listed(names, _MOST_NAMED))} {how}."
    yield _SCALES[features.scale]


def _method(found: Found) -> Iterator[str]:
    result, engine, settings = found.result, found.engine, found.settings
    distance = f"{_DISTANCES.get(found.metric, found.metric)} distance"
    if engine.neighbours:
        view = f", on {VIEWS[engine.diffusion_view]}" if engine.diffusion_view else ""
        distance = "diffusion distance"
        if found.metric == "cosine":
            distance += " between directions"
        distance += f" ({engine.neighbours} neighbours, {engine.diffusion_time:g} steps{view})"
    depth = result.depth_name
    if depth == "skeleton":
        depth += f" (β = {result.beta:g})"
    quantile = "" if result.q is None else f" (quantile q = {result.q:g})"
    radius = f", or among all within r = {result.r:g} where those were more" if result.r else ""
    yield (
        f"We used clustering by local depth ({_SOURCE}) in ldexplorer {__version__}, with "
        f"{depth} depth, the {distance} and localisation τ = {result.tau:.3g}{quantile}. Each "
        "observation was moved to the steepest deeper one among its "
        f"s = {result.s} nearest neighbours{radius}, until it reached a mode."
    )
    if (sample := result.reference_rows) is not None:
        yield f"Depth was computed against a random sample of {len(sample):,} observations."
    conditions = {
        "min_cluster_size": "with fewer than {:,} observations",
        "prominence": "whose mode stood less than {:.3g} standard errors above its pass",
    }
    if merged := [text.format(settings[k]) for k, text in conditions.items() if settings.get(k)]:
        yield f"A cluster {', or '.join(merged)} was merged with its neighbour."
    if target := settings.get("n_clusters"):
        yield f"We asked for {counted(target, 'cluster')}, merging the least prominent modes first."
    if found.reasons:
        yield "The settings that we did not fix were chosen automatically by the software."
        if known := found._prepared.known:
            count = counted(len(known.rows), "observation")
            yield f"That choice was guided by {count} of known class."


def _outcome(found: Found) -> Iterator[str]:
    if edits := [outcome.sentence for outcome in found._edited.outcomes if outcome.applies]:
        said = (sentence[0].lower() + sentence[1:-1] for sentence in edits)
        yield f"We then {'; '.join(said)}."
    if found.noise is not None:
        yield f"We set aside {counted(int(found.noise.sum()), 'outlying observation')} as noise."
    name = "n" if found.features.weights is None else "weighted n"
    sizes = listed((figure(size) for size in found.sizes), _MOST_NAMED)
    yield f"This gave {counted(found.n_clusters, 'cluster')} ({name} = {sizes})."
    if found.n_clusters > 1:
        yield f"Against simulated data with no groups, the software rated them {found.verdict}."
