"""``cluster_table`` with nothing set, on the tables that people bring, beside its peers.

LDEXPLORER_DATA names a folder with real/, shapes/ and labelled/, each of CSV files with a ``label``
column. Each of those tables is judged with weights that were fitted without it. ``--alone`` leaves
the peers out.
"""

import random
import sys
import warnings
from functools import partial
from pathlib import Path
from unittest.mock import patch

import joblib
import numpy as np
import pandas as pd
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score, silhouette_score
from sklearn.mixture import GaussianMixture
from sklearn.neighbors import KNeighborsClassifier, kneighbors_graph

from benchmarks.cases import fold_of, has_outside_data, labelled_table, paths_in
from benchmarks.measure import show, verdict
from benchmarks.weights import weights_without
from ldexplorer import cluster_table
from ldexplorer.clustering._choosing.score import Weights
from ldexplorer.tables import prepare
from tests.harmless import CHANGES

_MOST_CLUSTERS, _MIXTURE_COMPONENTS = 20, 10
_ROWS_TO_CHANGE = 1000
_KNOWN_ROWS = 40  # or half of a smaller table


def plscan(X: np.ndarray) -> np.ndarray:
    """Its noise takes the nearest labelled row's cluster, which scores better than leaving it."""
    from fast_hdbscan import PLSCAN

    labels = PLSCAN().fit_predict(np.ascontiguousarray(X))
    if 0 < (noise := labels < 0).sum() < len(X):
        labels[noise] = KNeighborsClassifier(1).fit(X[~noise], labels[~noise]).predict(X[noise])
    return labels


def umap_then_plscan(X: np.ndarray) -> np.ndarray:
    from umap import UMAP

    return plscan(UMAP(n_components=4, min_dist=0.0).fit_transform(X))


def leiden(X: np.ndarray) -> np.ndarray:
    import igraph

    random.seed(0)
    edges = np.column_stack(kneighbors_graph(X, 15).nonzero())
    graph = igraph.Graph(len(X), edges.tolist()).simplify()
    return np.array(graph.community_leiden("modularity", n_iterations=-1).membership)


def k_means_by_silhouette(X: np.ndarray) -> np.ndarray:
    tries = (
        KMeans(k, n_init=3, random_state=0).fit_predict(X) for k in range(2, _MOST_CLUSTERS + 1)
    )
    return max(tries, key=partial(silhouette_score, X, sample_size=1000, random_state=0))


def mixture_by_bic(X: np.ndarray) -> np.ndarray:
    """On at most ten principal components, with a covariance for each group or one for all."""
    X = PCA(min(_MIXTURE_COMPONENTS, X.shape[1]), random_state=0).fit_transform(X)
    models = (
        GaussianMixture(k, covariance_type=kind, reg_covar=1e-4 * X.var(), random_state=0).fit(X)
        for k in range(1, min(_MOST_CLUSTERS, len(X) // 10) + 1)
        for kind in ("full", "tied")
    )
    return min(models, key=lambda model: model.bic(X)).predict(X)


PEERS = {
    "mixture": mixture_by_bic,
    "UMAP, PLSCAN": umap_then_plscan,
    "PLSCAN": plscan,
    "Leiden": leiden,
    "k-means": k_means_by_silhouette,
}


def _with(weights: Weights):
    return patch("ldexplorer.clustering._choosing.choice.fitted_weights", lambda: weights)


def scores(path: Path, weights: Weights, peers: dict) -> dict[str, float]:
    """The peers are given the columns as ldexplorer prepares them."""
    warnings.simplefilter("ignore")
    frame, truth = labelled_table(path)
    features = prepare(frame, transforms="auto", gaps="fill")

    def score(labels: np.ndarray) -> float:
        return adjusted_rand_score(truth[truth >= 0], labels[truth >= 0])

    def of_peer(peer) -> float:
        labels = np.full(len(frame), -1)
        labels[features.rows] = peer(np.array(features.X))
        return score(labels)

    def with_known_rows() -> float:
        """Judged on the other rows."""
        order = np.random.default_rng(0).permutation(len(frame))
        others = (order >= min(_KNOWN_ROWS, len(frame) // 2)) | (truth < 0)
        kinds = pd.Series(truth).map("class {}".format).mask(others)
        labels = cluster_table(frame.assign(kind=kinds), known="kind").labels
        return adjusted_rand_score(truth[others & (truth >= 0)], labels[others & (truth >= 0)])

    with _with(weights):
        found, told = cluster_table(frame), cluster_table(frame, n_clusters=truth.max() + 1)
        return {
            "ldexplorer": score(found.labels),
            "best of four": max(score(one.labels) for one in (found, *found.alternatives[:3])),
            "told the count": score(told.labels),
            "40 known rows": with_known_rows(),
            **{name: of_peer(peer) for name, peer in peers.items()},
        }


def steadiness(path: Path, weights: Weights) -> dict[str, float]:
    """The answer's agreement with itself after each harmless change."""
    frame, generator, indices = labelled_table(path)[0], np.random.default_rng(0), {}
    frame = frame.iloc[generator.permutation(len(frame))[:_ROWS_TO_CHANGE]].reset_index(drop=True)
    with _with(weights):
        found = cluster_table(frame)
        for name, change in CHANGES.items():
            rows, changed = change(frame, found, generator)
            if changed is not frame:
                labels = cluster_table(changed).labels
                indices[name] = adjusted_rand_score(found.labels[rows], labels)
    return indices


def for_each(folder: str, work, *more) -> dict:
    paths = paths_in(folder)
    tasks = [joblib.delayed(work)(path, weights_without(fold_of(path)), *more) for path in paths]
    names = (path.name.split(".")[0] for path in paths)
    return dict(zip(names, joblib.Parallel(-1)(tasks), strict=True))


def main() -> None:
    if not has_outside_data():
        print("Skipped: LDEXPLORER_DATA names no folder with real/, shapes/ and labelled/.")
        return
    peers = {} if "--alone" in sys.argv else PEERS
    for folder, least in (("real", 0.63), ("shapes", 0.85), ("labelled", 0.896)):
        show(f"Adjusted Rand index on {folder}/", for_each(folder, scores, peers), mean=least)
    indices = pd.DataFrame(for_each("real", steadiness) | for_each("shapes", steadiness)).T
    kept, lost, cases = (indices >= 0.8).sum(), (indices < 0.5).sum(), indices.count()
    print(f"\nAfter harmless changes\n{pd.DataFrame({'cases': cases, 'kept': kept, 'lost': lost})}")
    kept, lost = kept.sum() / cases.sum(), lost.sum() / cases.sum()
    print(f"Kept {kept:.3f} ({verdict(kept, 0.9)}), lost {lost:.3f} ({verdict(lost, most=0.02)})")


if __name__ == "__main__":
    main()
