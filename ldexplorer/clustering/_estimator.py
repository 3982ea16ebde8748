"""The scikit-learn estimator."""

from typing import Any, Literal, Self

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.arrays import (
    checked_weights,
    column_names,
    require_finite,
    require_numeric_columns,
    unmasked,
)
from ldexplorer._common.checks import is_number
from ldexplorer._common.progress import Progress, watched
from ldexplorer.clustering._fit import Fitter, Setting
from ldexplorer.engine import DepthEngine
from ldexplorer.engine.internal import workings_of

_LAZY = ("depth_", "density_", "parent_")


class LocalDepthClustering(ClusterMixin, BaseEstimator):
    """Clusters as basins of local depth: each row climbs, neighbour by neighbour, to a mode.

    By default q, s and the merging are chosen from the data, as ``suggest`` does it. Numeric q (or
    τ) and s, with nothing else set, give the paper's algorithm at r = 0. The paper uses r = 0.05.

    Only a ``diffusion_view`` rescales X, so put a scaler before the estimator where columns have
    different units. A fit looks at the q·n²/2 shortest pairs. To try many settings on one table,
    use ``DepthEngine``.

    Parameters
    ----------
    q : float in (0, 1], or "auto"
        τ is this quantile of the pairwise distances. Larger is smoother.
    s : int, or "auto"
        A step goes to one of the s nearest rows. Larger steps over small bumps.
    r : float
        A step may go to any row closer than r, where at least s are.
    depth : {"lens", "spherical", "skeleton", "simplicial", "halfspace", "halfregion"}
    tau : float, optional
        Used in place of q.
    beta : float
        The β of ``depth="skeleton"``.
    metric : str
        The distance, as for ``DepthEngine``. "auto" chooses between "euclidean" and "diffusion".
    neighbours, diffusion_time : optional
        Those of the diffusion distance.
    diffusion_view : str, optional
        As for ``DepthEngine``. Where q or s is "auto" and the metric is "auto", "diffusion" or
        "cosine", it is chosen too, unless ``neighbours`` or ``diffusion_time`` is given.
    prominence : float, optional
        Merge summits that stand less than this many standard errors above their pass.
    n_clusters : int, optional
        Merge the least prominent until this many are left. An automatic q and s aim at it too.
    min_cluster_size : int, optional
        Merge clusters with fewer rows. If q or s is "auto", this and ``prominence`` are chosen
        where they are None; 0 switches either off.
    exact, reference_size, random_state
        As for ``DepthEngine``: whether large tables may use a reference sample, and which.

    Attributes
    ----------
    labels_, n_clusters_, cluster_centers_, mode_indices_
        Cluster j has its mode at row ``mode_indices_[j]``; deeper modes come first.
    depth_, density_, parent_
        Per row: depth, f_{τ,n}, and the next row uphill (itself at a summit, merged or not). With a
        reference sample they are computed on first use.
    tau_, q_, s_, prominence_, min_cluster_size_
        The values used, which give the same labels when passed back. ``q_`` is None if τ was given.
    metric_, neighbours_, diffusion_time_, diffusion_view_
        The distance used, likewise.
    verdict_ : {"clear", "weak", "none"} or None
        Whether the clusters are better than chance makes. None if nothing was chosen.
    exact_, notes_
        Whether the result is exact, and sentences for the user, such as why q and s were chosen.

    Examples
    --------
    >>> from ldexplorer import datasets
    >>> X = datasets.load("iris").frame.iloc[:, :4]
    >>> LocalDepthClustering(q=0.05, s=30).fit(X).n_clusters_
    3
    """

    def __init__(
        self,
        q: float | Literal["auto"] = "auto",
        s: int | Literal["auto"] = "auto",
        r: float = 0.0,
        depth: str = "lens",
        *,
        tau: float | None = None,
        beta: float = 2.0,
        metric: str = "euclidean",
        neighbours: int | None = None,
        diffusion_time: float | None = None,
        diffusion_view: str | None = None,
        prominence: float | None = None,
        n_clusters: int | None = None,
        min_cluster_size: int | None = None,
        exact: bool | Literal["auto"] = "auto",
        reference_size: int | None = None,
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self.q = q
        self.s = s
        self.r = r
        self.depth = depth
        self.tau = tau
        self.beta = beta
        self.metric = metric
        self.neighbours = neighbours
        self.diffusion_time = diffusion_time
        self.diffusion_view = diffusion_view
        self.prominence = prominence
        self.n_clusters = n_clusters
        self.min_cluster_size = min_cluster_size
        self.exact = exact
        self.reference_size = reference_size
        self.random_state = random_state

    def fit(
        self, X: Any, y: Any = None, sample_weight: Any = None, *, progress: Progress | None = None
    ) -> Self:
        """Cluster the rows of X.

        Parameters
        ----------
        X : array, DataFrame or sparse matrix of shape (n, p)
            Numbers, with no gaps.
        y : ignored
        sample_weight : array of shape (n,), optional
            As ``weights`` of ``DepthEngine``: a whole weight stands for that many identical rows.
        progress : callable, optional
            Called during long work as ``progress(fraction, stage)``. Raising from it cancels.

        Returns
        -------
        self
        """
        X = self._validated(X, reset=True)
        engine = DepthEngine(
            X,
            weights=checked_weights(sample_weight, np.shape(X)[0], "sample_weight"),
            metric="euclidean" if self.metric == "auto" else self.metric,
            exact=self.exact,
            reference_size=self.reference_size,
            random_state=self._seed(),
            lookahead=1.0,
        )
        with watched(progress):
            setting = Setting(*(getattr(self, name) for name in Setting._fields))
            fit = Fitter(engine).fit(setting)
            result, merging, reasons = fit.result, fit.merging, fit.reasons
            self.verdict_ = fit.choice and fit.choice.verdict_on(result)
            self.labels_ = result.labels.copy()
        workings_of(result).core.clear()  # predicting needs none of the cached distances
        self._result = result
        self.n_clusters_ = result.n_clusters
        self.cluster_centers_ = result.modes.copy()
        self.mode_indices_ = result.mode_indices.copy()
        self.tau_, self.q_, self.s_ = result.tau, result.q, result.s
        self.prominence_, self.min_cluster_size_ = merging.prominence, merging.min_cluster_size
        distance = workings_of(result).metric_settings.values()
        self.metric_, self.neighbours_, self.diffusion_time_, self.diffusion_view_ = distance
        self.exact_, self.notes_ = result.exact, reasons + result.notes
        return self

    @property
    def depth_(self) -> Floats:
        """The local depth of each fitted row."""
        check_is_fitted(self)
        return self._result.depth

    @property
    def density_(self) -> Floats:
        """The density f_{τ,n} at each fitted row."""
        check_is_fitted(self)
        return self._result.density

    @property
    def parent_(self) -> Ints:
        """The next row uphill from each fitted row; itself at a summit."""
        check_is_fitted(self)
        return self._result.parent

    def predict(self, X: Any) -> Ints:
        """The cluster that each row climbs to; ``labels_`` for the rows that were fitted.

        Parameters
        ----------
        X : array, DataFrame or sparse matrix of shape (m, p)

        Returns
        -------
        ndarray of shape (m,)
        """
        check_is_fitted(self)
        return self._result.predict(self._validated(X, reset=False))

    def score_samples(self, X: Any) -> Floats:
        """log f_{τ,n} at each row, as ``KernelDensity`` gives it; -inf where the depth is zero.

        Parameters
        ----------
        X : array, DataFrame or sparse matrix of shape (m, p)

        Returns
        -------
        ndarray of shape (m,)
        """
        check_is_fitted(self)
        return self._result.log_density_at(self._validated(X, reset=False))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = tags.input_tags.positive_only = self.metric == "precomputed"
        tags.input_tags.sparse = not tags.input_tags.pairwise
        return tags

    def __dir__(self) -> list[str]:
        # scikit-learn reads every attribute listed, to show the estimator in a notebook.
        return [name for name in object.__dir__(self) if name not in _LAZY and hasattr(self, name)]

    def _validated(self, X: Any, *, reset: bool) -> Any:
        require_numeric_columns(X, "X")
        options = {"dtype": [np.float64, np.float32], "ensure_all_finite": False}
        sparse = self.metric != "precomputed" and "csr"
        array = validate_data(self, unmasked(X), reset=reset, accept_sparse=sparse, **options)
        require_finite(array, "X", column_names(X))
        # Its names tell latitude from longitude.
        return X if reset and self.metric == "haversine" else array

    def _seed(self) -> Any:
        if is_number(self.random_state):
            return self.random_state
        return check_random_state(self.random_state).randint(2**31)
