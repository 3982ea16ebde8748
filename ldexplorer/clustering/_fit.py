"""One clustering from a setting that may leave some of itself to be chosen."""

from dataclasses import replace
from typing import Any, NamedTuple

from ldexplorer._base.blas import serial_blas
from ldexplorer._base.recent import Recent
from ldexplorer.clustering import _reasons as reasons
from ldexplorer.clustering._alternatives import alternatives, is_weak
from ldexplorer.clustering._constrained import constrained_bracket
from ldexplorer.clustering._contest import Contest
from ldexplorer.clustering._groupings import Ballot, Distance, Grouping, labels_of
from ldexplorer.clustering._merge import Merging, checked_merging, merge
from ldexplorer.engine import Clustering, DepthEngine
from ldexplorer.engine.internal import (
    ZERO_DEPTH,
    checked_depth,
    checked_q,
    checked_r,
    checked_s,
    metric_settings,
)


class Setting(NamedTuple):
    """What decides the clusters of some rows, by the estimator's names."""

    metric: str = "euclidean"
    neighbours: int | None = None
    diffusion_time: float | None = None
    q: Any = "auto"
    s: Any = "auto"
    r: float = 0.0
    tau: float | None = None
    depth: str = "lens"
    beta: float = 2.0
    prominence: float | None = None
    n_clusters: int | None = None
    min_cluster_size: int | None = None


class Fit(NamedTuple):
    engine: DepthEngine
    result: Clustering
    summits: Clustering  # the same before merging
    merging: Merging
    reasons: tuple[str, ...]  # for whatever was chosen
    clarity: int = 0  # of a choice, as `Contest` grades it

    @property
    def changes(self) -> dict[str, Any]:
        """The settings that leave nothing to choose. None stands for one that is not used."""
        merging = {name: value or None for name, value in self.merging._asdict().items()}
        return {**metric_settings(self.result), "q": self.result.q, "s": self.result.s, **merging}


class Rival(NamedTuple):
    """Another grouping of the same rows, with the settings that give it."""

    n_clusters: int
    reason: str
    weak: bool
    changes: dict[str, Any]


class Fitter:
    """Fits one engine's rows under any distance, and keeps what it found out while choosing."""

    def __init__(self, engine: DepthEngine) -> None:
        self._base = engine
        self._engines: Recent[str, DepthEngine] = Recent(3)
        self._contests: Recent[str, Contest] = Recent(3)

    def fit(self, setting: Setting) -> Fit:
        merging = checked_merging(setting.prominence, setting.n_clusters, setting.min_cluster_size)
        q = _given(setting.q, "q", checked_q) if setting.tau is None else 1.0  # unused beside τ
        s, r = _given(setting.s, "s", checked_s), checked_r(setting.r)
        others = {name: getattr(setting, name) for name in ("r", "tau", "depth", "beta")}
        lens = checked_depth(setting.depth, setting.beta)[0] == "lens"
        distance = Distance(*setting[:3])
        # A length is in the columns' units, and the other depths need their volume.
        if distance.metric == "auto" and (r or setting.tau is not None or not lens):
            distance = Distance("euclidean")
        if q and s and distance.metric != "auto":
            return self._climbed(distance, q, s, others, merging, ())

        least = None if setting.min_cluster_size is None else merging.min_cluster_size
        target = merging.n_clusters
        contest = self._contest(distance, target, least)
        with serial_blas():
            distance, bracket, least, count, _, _ = contest.winner.grouping
        if q and s:
            chosen = f"Of the distances, {distance.metric} shows this table's groups best."
            return self._climbed(distance, q, s, others, merging, (chosen,))
        if constrained := bool(q or s or r or not lens):
            ballot = contest.ballot
            if distance.metric == "diffusion" or ballot.least != least:
                ballot = Ballot(self._engine(distance), target, least)
            bracket = constrained_bracket(ballot, target or count, q, s, bool(target), **others)
        given = setting.prominence is not None
        prominence = merging.prominence if given else bracket.threshold
        fit = self._climbed(distance, *bracket[:2], others, Merging(prominence, target, least), ())
        if constrained:
            result = merge(fit.summits, prominence=bracket.threshold, min_cluster_size=least)
            place = f"q = {result.q:g}" if result.q else f"τ = {result.tau:g}"
            reason = reasons.by_summits(
                f"{place} and s = {result.s}",
                bracket,
                target or count,
                result.n_clusters,
                bool(target),
            )
        else:
            reason = reasons.for_winner(contest)
        override = f"The prominence given, {prominence:g}, is used in place of that merging."
        why = (reason, override) if given else (reason,)
        fit = fit._replace(reasons=why, clarity=contest.clarity)
        return fit if q else fit._replace(result=_without_advice(fit.result))

    @serial_blas()
    def alternatives(self, fit: Fit) -> list[Rival]:
        metric = fit.engine.metric
        distance = Distance("auto" if metric in ("euclidean", "diffusion") else metric)
        contest, rivals = self._contest(distance, None, None), []
        for entry in alternatives(contest, labels_of(fit.result, contest.rows)):
            weak = is_weak(contest, entry)
            reason = reasons.for_alternative(entry, fit.result.n_clusters, weak)
            rivals.append(Rival(entry.grouping.n_clusters, reason, weak, _changes(entry.grouping)))
        return rivals

    def _engine(self, distance: Distance) -> DepthEngine:
        return self._engines.get(repr(distance), lambda: distance.engine(self._base))

    def _contest(self, distance: Distance, target: int | None, least: int | None) -> Contest:
        key = repr((distance, target, least))
        return self._contests.get(key, lambda: Contest(self._base, distance, target, least))

    def _climbed(
        self,
        distance: Distance,
        q: float,
        s: int,
        others: dict[str, Any],
        merging: Merging,
        why: tuple[str, ...],
    ) -> Fit:
        engine = self._engine(distance)
        summits = engine.cluster(q, s, **others)
        return Fit(engine, merge(summits, **merging._asdict()), summits, merging, why)


def _given(value: Any, name: str, checked: Any) -> Any:
    """The checked number, or None for "auto"."""
    if isinstance(value, str) and value != "auto":
        raise ValueError(f"{name} must be a number or 'auto', but is {value!r}.")
    return None if isinstance(value, str) else checked(value)


def _without_advice(result: Clustering) -> Clustering:
    """Advice to raise q is for a q that the user set: a chosen one was compared with larger."""
    return replace(result, notes=tuple(n for n in result.notes if ZERO_DEPTH not in n))


def _changes(grouping: Grouping) -> dict[str, Any]:
    q, s, _, _ = bracket = grouping.bracket
    return {
        **grouping.distance._asdict(),
        **{"q": q, "s": s, "r": 0.0, "depth": "lens", "prominence": bracket.threshold},
        **{"n_clusters": None, "min_cluster_size": grouping.least or None},
    }
