"""One clustering from a setting that may leave some of itself to be chosen."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ldexplorer._common.blas import serial_blas
from ldexplorer._common.checks import checked_q, checked_r, checked_s
from ldexplorer._common.recent import Recent
from ldexplorer.clustering._choosing import reasons
from ldexplorer.clustering._choosing.candidates import Candidate
from ldexplorer.clustering._choosing.choice import Choice, choice_for
from ldexplorer.clustering._choosing.climbs import STEPS, Distance, q_ladder, two_digits
from ldexplorer.clustering._choosing.known import Known, guided
from ldexplorer.clustering._choosing.matching import Fixed, Match, best_match
from ldexplorer.clustering._choosing.score import Verdict
from ldexplorer.clustering._merge import Merging, checked_merging, merge
from ldexplorer.engine import Clustering, DepthEngine
from ldexplorer.engine.internal import ZERO_DEPTH, facts_of

_ALTERNATIVES = 3
_LENS = {"r": 0.0, "depth": "lens", "beta": 2.0, "tau": None}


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
    diffusion_view: str | None = None


# What an automatic choice is made for: the distances to try, a count to reach and a least size.
Question = tuple[Distance, int | None, int | None]


class Fit(NamedTuple):
    engine: DepthEngine
    result: Clustering
    summits: Clustering  # the same before merging
    merging: Merging
    reasons: tuple[str, ...]  # for whatever was chosen
    question: Question | None = None  # None if nothing was chosen
    choice: Choice | None = None  # that question's candidates

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle leaves out the candidates, which are large and can be found again."""
        return Fit, tuple(self._replace(choice=None))

    @property
    def changes(self) -> dict[str, Any]:
        """The settings that leave nothing to choose. None stands for one that is not used."""
        merging = {name: value or None for name, value in self.merging._asdict().items()}
        distance = facts_of(self.result).metric_settings
        return {**distance, "q": self.result.q, "s": self.result.s, **merging}


class OtherGrouping(NamedTuple):
    """Another grouping of the same rows, with the settings that give it."""

    n_clusters: int
    reason: str
    weak: bool
    changes: dict[str, Any]


class Fitter:
    """Fits one engine's rows under any distance, and keeps what it found out while choosing."""

    def __init__(self, engine: DepthEngine, known: Known | None = None) -> None:
        self._base, self._known = engine, known
        self._engines: Recent[str, DepthEngine] = Recent(3)
        self._choices: Recent[str, Choice] = Recent(3)

    def fit(self, setting: Setting, *, keep_distance: bool = False) -> Fit:
        """With ``keep_distance``, no view is looked for under the setting's metric."""
        merging = checked_merging(setting.prominence, setting.n_clusters, setting.min_cluster_size)
        q = _given(setting.q, "q", checked_q) if setting.tau is None else 1.0  # unused beside τ
        s, target = _given(setting.s, "s", checked_s), merging.n_clusters
        others = {name: getattr(setting, name) for name in _LENS} | {"r": checked_r(setting.r)}
        fixed = Fixed(q, s, others, setting.diffusion_time, target)
        named = _scope(setting, fixed, keep_distance=keep_distance)
        if q and s and "auto" not in (named.metric, named.diffusion_view):
            return self._climbed(named, q, s, others, merging)

        min_size = None if setting.min_cluster_size is None else merging.min_cluster_size
        question = (named, target, min_size)
        choice = self._choice(*question)
        answer = choice.answer
        wanted = self._one_cluster(choice) if answer is None else choice.candidates[answer]
        if q and s:
            why = f"This table's groups stand apart best {reasons.by(wanted.distance)}."
            fit = self._climbed(wanted.distance, q, s, others, merging)
            return fit._replace(reasons=(why,), question=question, choice=choice)
        distance, engine, climb, count = self._matched(choice, wanted, fixed, min_size)
        prominence = climb.threshold(count)
        count = count if target else climb.count_at(prominence)
        why = reasons.for_answer(choice, answer, distance, climb.summits, count)
        if setting.prominence is not None:
            prominence = merging.prominence
            why += f" The prominence given, {prominence:g}, is used in place of that merging."
        merging = Merging(prominence, target, climb.min_cluster_size)
        result = merge(climb.summits, **merging._asdict())
        result = result if q else _without_advice(result)
        return Fit(engine, result, climb.summits, merging, (why,), question, choice)

    def verdict(self, fit: Fit, result: Clustering) -> Verdict:
        """On the fit's result, or on that after edits."""
        if result.n_clusters == 1:
            return "none"
        choice = fit.choice or self._choice(*(fit.question or _open_question(fit)))
        return choice.verdict_on(result)

    def alternatives(self, fit: Fit) -> list[OtherGrouping]:
        choice, found = self._choice(*_open_question(fit)).complete, []
        for chosen in choice.alternatives(fit.result, _ALTERNATIVES):
            candidate, fixed = choice.candidates[chosen], Fixed(None, None, _LENS)
            distance, _, climb, count = self._matched(choice, candidate, fixed, None)
            changes = {**distance._asdict(), "q": climb.summits.q, "s": climb.summits.s}
            changes |= {"r": 0.0, "depth": "lens", "prominence": climb.threshold(count)}
            changes |= {"n_clusters": None, "min_cluster_size": climb.min_cluster_size or None}
            count = climb.count_at(changes["prominence"])
            reason = reasons.for_alternative(choice, chosen, count, fit.result.n_clusters)
            if count > 1:
                is_weak = choice.verdict(chosen) != "clear"
                found.append(OtherGrouping(count, reason, is_weak, changes))
        return found

    def _engine(self, distance: Distance) -> DepthEngine:
        return self._engines.get(repr(distance), lambda: distance.engine(self._base))

    def _choice(self, scope: Distance, target: int | None, min_size: int | None) -> Choice:
        def make() -> Choice:
            scope.checked(self._base)
            table = self._engine(scope.without_walk())
            choice = choice_for(table, scope, target, min_size)
            return choice if self._known is None else guided(choice.complete, table, self._known)

        return self._choices.get(repr((scope, target, min_size)), make)

    def _one_cluster(self, choice: Choice) -> Candidate:
        """At the smoothest setting of the plainest distance that is allowed."""
        rows, scope = len(choice.sample.own_rows), choice.search.scope
        distance = scope.without_walk()
        if scope.is_diffusion:
            is_open = scope.diffusion_view == "auto"
            distance = scope._replace(diffusion_view="components") if is_open else scope
        q, s = float(q_ladder(rows)[-1]), min(STEPS[-1], max(3, rows // 4))
        return Candidate(distance, q, s, choice.search.min_size, 1, np.zeros(rows, np.int64))

    @serial_blas()
    def _matched(
        self, choice: Choice, wanted: Candidate, fixed: Fixed, min_size: int | None
    ) -> Match:
        if min_size is None:
            min_size = round(two_digits(wanted.min_cluster_size * choice.sample.growth))
        return best_match(self._engine, choice.sample, wanted, fixed, min_size)

    def _climbed(
        self, distance: Distance, q: float, s: int, others: dict[str, Any], merging: Merging
    ) -> Fit:
        engine = self._engine(distance)
        summits = engine.cluster(q, s, **others)
        return Fit(engine, merge(summits, **merging._asdict()), summits, merging, ())


def _scope(setting: Setting, fixed: Fixed, *, keep_distance: bool) -> Distance:
    """The distances that may be tried: the metric, the view or both can be "auto"."""
    named = Distance(*(getattr(setting, name) for name in Distance._fields))
    # A length is in one distance's units, and the other depths need the columns' volume.
    is_tied = setting.tau is not None or fixed._replace(q=None, s=None).constrains
    if named.metric == "auto" and is_tied:
        return Distance("euclidean")
    is_open = named.metric == "auto" or not (fixed.q and fixed.s)
    if named.diffusion_view == "auto":
        named, is_open = Distance(named.metric), True
    is_kept = keep_distance or is_tied or any(named[1:])
    return named.with_any_view() if is_open and not is_kept else named


def _open_question(fit: Fit) -> Question:
    return Distance(metric_to_ask(fit.engine.metric)).with_any_view(), None, None


def metric_to_ask(metric: str) -> str:
    """For choosing again: "auto" in place of a distance that it could pick. Others are kept."""
    return "auto" if metric in ("euclidean", "diffusion") else metric


def _given(value: Any, name: str, checked: Any) -> Any:
    """The checked number, or None for "auto"."""
    if isinstance(value, str) and value != "auto":
        raise ValueError(f"{name} must be a number or 'auto', but is {value!r}.")
    return None if isinstance(value, str) else checked(value)


def _without_advice(result: Clustering) -> Clustering:
    """Advice to raise q is for a q that the user set: a chosen one was compared with larger."""
    return replace(result, notes=tuple(n for n in result.notes if ZERO_DEPTH not in n))
