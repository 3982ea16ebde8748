"""``cluster_table`` with nothing set, on the tables that people bring, beside its peers.

LDEXPLORER_DATA names a folder with real/, shapes/ and labelled/, each of CSV files with a ``label``
column. Without it, only the simulated tables are run.
"""

import os
import random
import warnings
from functools import partial
from pathlib import Path

import igraph
import numpy as np
import pandas as pd
from fast_hdbscan import PLSCAN
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score, silhouette_score
from sklearn.neighbors import KNeighborsClassifier, kneighbors_graph
from umap import UMAP

from benchmarks.measure import seconds, show, within
from ldexplorer import cluster_table
from ldexplorer.tables import prepare
from tests import made_up

# The rule was developed on seeds below this.
FIRST_SEED = 2000
NOISE_SIZES = [(n, p) for n in (100, 300, 1000) for p in (6, 20, 60, 200, 500)]


def plscan(X: np.ndarray) -> np.ndarray:
    """Its noise takes the nearest labelled row's cluster, which scores better than leaving it."""
    labels = PLSCAN().fit_predict(np.ascontiguousarray(X))
    if 0 < (noise := labels < 0).sum() < len(X):
        labels[noise] = KNeighborsClassifier(1).fit(X[~noise], labels[~noise]).predict(X[noise])
    return labels


def umap_then_plscan(X: np.ndarray) -> np.ndarray:
    return plscan(UMAP(n_components=4, min_dist=0.0).fit_transform(X))


def leiden(X: np.ndarray) -> np.ndarray:
    random.seed(0)
    edges = np.column_stack(kneighbors_graph(X, 15).nonzero())
    graph = igraph.Graph(len(X), edges.tolist()).simplify()
    return np.array(graph.community_leiden("modularity", n_iterations=-1).membership)


def k_means_by_silhouette(X: np.ndarray) -> np.ndarray:
    tries = (KMeans(k, n_init=3, random_state=0).fit_predict(X) for k in range(2, 21))
    return max(tries, key=partial(silhouette_score, X, sample_size=1000, random_state=0))


PEERS = {
    "UMAP, PLSCAN": umap_then_plscan,
    "PLSCAN": plscan,
    "Leiden": leiden,
    "k-means": k_means_by_silhouette,
}


def scores(frame: pd.DataFrame, truth: np.ndarray, scored: np.ndarray | slice) -> dict[str, float]:
    """The peers are given the measurements as ldexplorer prepares them, idle ones included."""
    found, features = cluster_table(frame), prepare(frame, transforms="auto", gaps="fill")
    rows, X = features.rows, np.array(features.X)

    def score(labels: np.ndarray) -> float:
        return adjusted_rand_score(truth[scored], labels[scored])

    def of_peer(peer) -> float:
        labels = np.full(len(frame), -1)
        labels[rows] = peer(X)
        return score(labels)

    told = cluster_table(frame, n_clusters=len(set(truth[scored])))
    return {
        "ldexplorer": score(found.labels),
        "or an alternative": max(score(one.labels) for one in (found, *found.alternatives[:3])),
        "told the count": score(told.labels),
        **{name: of_peer(peer) for name, peer in PEERS.items()},
    }


def public(folder: str, least: float) -> None:
    paths = sorted(Path(os.environ.get("LDEXPLORER_DATA", ""), folder).glob("*.csv*"))
    if "LDEXPLORER_DATA" not in os.environ or not paths:
        print(f"\nSkipped the public tables: LDEXPLORER_DATA names no folder with {folder}/.")
        return
    rows = {}
    for path in paths:
        frame = pd.read_csv(path)
        truth = frame.pop("label").to_numpy()
        # Among the shapes, label 0 is noise.
        scored = truth != 0 if folder == "shapes" else slice(None)
        rows[path.name.split(".")[0]] = scores(frame, truth, scored)
    show(f"Adjusted Rand index on {folder}/", rows, mean=least)


def simulated() -> None:
    rows = {}
    makers = made_up.customers, made_up.questionnaire, made_up.factor_groups, made_up.hidden_groups
    for make in makers:
        runs = [scores(*make(seed=FIRST_SEED + k), slice(None)) for k in range(3)]
        rows[make.__name__] = pd.DataFrame(runs).mean()
    show("Adjusted Rand index on simulated tables, mean of 3", rows, each=0.9)


def noise() -> None:
    rows = {}
    for kind in made_up.NOISE_KINDS:
        sizes = enumerate(NOISE_SIZES * 2, FIRST_SEED)
        found = [cluster_table(made_up.noise(kind, *size, seed)) for seed, size in sizes]
        rows[kind] = {
            "ldexplorer": np.mean([one.n_clusters == 1 for one in found]),
            "UMAP, PLSCAN": np.mean([umap_then_plscan(f.features.X).max() < 1 for f in found[::6]]),
        }
    show("One cluster in tables with no groups, share of 30 (the peer: of 5)", rows, mean=0.9)


def cost() -> None:
    frame = made_up.factor_groups(3000, 200, groups=8, seed=FIRST_SEED)[0]
    ours = seconds(lambda: cluster_table(frame).labels, 3)
    peer = seconds(lambda: umap_then_plscan(frame.to_numpy()), 3)
    print()
    within("3,000 rows by 200 columns, against a warm UMAP then PLSCAN", ours, peer, 1)


def main() -> None:
    warnings.simplefilter("ignore")
    public("real", 0.6)
    public("shapes", 0.72)
    public("labelled", 0.896)
    simulated()
    noise()
    cost()


if __name__ == "__main__":
    main()
