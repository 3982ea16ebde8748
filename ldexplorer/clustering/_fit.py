"""One clustering from a setting that may leave some of itself to be chosen."""

from typing import Any, NamedTuple

from ldexplorer._base.recent import Recent
from ldexplorer.clustering._merge import Merging, checked_merging, merge
from ldexplorer.clustering._suggest import is_auto, suggestion_for
from ldexplorer.engine import Clustering, DepthEngine
from ldexplorer.engine.internal import in_metric, metric_settings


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

    @property
    def changes(self) -> dict[str, Any]:
        """The settings that leave nothing to choose. None stands for one that is not used."""
        merging = {name: value or None for name, value in self.merging._asdict().items()}
        return {**metric_settings(self.result), "q": self.result.q, "s": self.result.s, **merging}


class Fitter:
    def __init__(self, engine: DepthEngine) -> None:
        self._base = engine
        self._engines: Recent[Any, DepthEngine] = Recent(3)

    def alternatives(self, fit: Fit) -> list[Any]:
        return []

    def fit(self, setting: Setting) -> Fit:
        metric = "euclidean" if setting.metric == "auto" else setting.metric
        walk = {"neighbours": setting.neighbours, "diffusion_time": setting.diffusion_time}
        engine = self._base
        if metric != engine.metric or metric == "diffusion":
            engine = self._engines.get(repr(setting[:3]), lambda: in_metric(engine, metric, **walk))
        merging = checked_merging(setting.prominence, setting.n_clusters, setting.min_cluster_size)
        q = setting.q if setting.tau is None else 1.0  # unused, but not to be chosen
        s, reasons = setting.s, list[str]()
        others = {name: getattr(setting, name) for name in ("r", "tau", "depth", "beta")}
        if is_auto(q, "q") | is_auto(s, "s"):
            found = suggestion_for(
                engine, q, s, others, setting.n_clusters, setting.min_cluster_size
            )
            q, s, reasons = found.q, found.s, [found.reason]
            merging = merging._replace(min_cluster_size=found.min_cluster_size)
            if setting.prominence is None:
                merging = merging._replace(prominence=found.prominence)
            else:
                reasons.append(
                    f"The prominence given, {merging.prominence:g}, is used in place of that "
                    "merging."
                )
        summits = engine.cluster(q, s, **others)
        return Fit(engine, merge(summits, **merging._asdict()), summits, merging, tuple(reasons))
