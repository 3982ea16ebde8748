"""Other methods and other settings, beside the model's."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np

from ldexplorer._common.wording import counted
from ldexplorer._drawing.titles import METHOD_TITLES
from ldexplorer._theory import comparison as methods
from ldexplorer._theory.comparison import BASELINES, Partition
from ldexplorer.engine import DepthEngine
from ldexplorer.engine.internal import facts_of
from ldexplorer.plots._axes import Axes, Column


class _Panels(Axes):
    """The rows that are compared, and the model's settings to vary."""

    def __init__(self, model: Any, x: Column, y: Column) -> None:
        super().__init__(model, x, y)
        result, facts = self.result, facts_of(self.result)
        self.compared = rows = methods.compared_rows(len(self.positions))
        X = facts.X[rows][:, rows] if result.metric == "precomputed" else facts.X[rows]
        weights = None if self.whole.weights is None else self.whole.weights[rows]
        self.engine = DepthEngine(X, weights=weights, **facts.metric_settings)
        self.settings = {**self.depth_settings, "s": result.s, "r": result.r}
        if self.data is None:
            merging = (model.prominence_ or None, model.n_clusters, model.min_cluster_size_ or None)
            self.settings |= zip(methods.MERGING, merging, strict=True)
        else:
            self.settings |= {name: model.settings.get(name) for name in methods.MERGING}

    def panel(self, found: Partition, title: str, side: int, **options: Any) -> Any:
        xy = self.whole.scattered(self.compared)
        slots = methods.row_slots(found.labels, self.result.labels[self.compared])
        values = {"row": self.positions[self.compared], "cluster": found.labels}
        layers = [
            self.points(xy, values, slots, size=max(2, side // 100)),
            self.stars(xy[found.modes], slots[found.modes], size=max(12, side // 22)),
        ]
        if self.line:
            layers = [layer.redim(density="height") for layer in layers]
            options["yaxis"] = None
        height = side * 2 // 3 if self.line else side
        overlay = self.style(hv.Overlay(layers), width=side, height=height, **options)
        return overlay.opts(backend="bokeh", title=title, fontsize={"title": 10})

    def layout(self, panels: list[Any], columns: int) -> Any:
        title = methods.sample_note(len(self.positions))
        return hv.Layout(panels).opts(backend="bokeh", title=title).cols(columns)


def comparison(
    model: Any, *others: str, classes: Any = None, x: Column = None, y: Column = None
) -> Any:
    """The model's clusters and those of other methods, on linked axes.

    Above 2,000 rows every method is run on the same seeded sample.

    Parameters
    ----------
    model : TableClustering or LocalDepthClustering
        The result of `cluster_table`, or a fitted estimator.
    *others : str
        Depths, which take the model's settings and distance, or "kernel" (the default),
        "kmeans", "mixture", "hierarchical" and "hdbscan", which take Euclidean distance.
    classes : array, optional
        One for each row. Titles score each method against them, or else against the model.
    x, y : str or int, optional
        The columns on the axes, by name or position.

    Returns
    -------
    Layout
    """
    axes = _Panels(model, x, y)
    for name in others:
        if not isinstance(name, str) or name not in METHOD_TITLES:
            raise ValueError(f"There is no method {name!r:.40}. Try {', '.join(METHOD_TITLES)}.")
    if axes.result.metric == "precomputed":
        raise ValueError("The other methods need columns, not distances. Use small_multiples.")
    if classes is not None:
        length = len(axes.data.table.frame if axes.data else axes.positions)
        if (classes := np.asarray(classes, dtype=object)).shape != (length,):
            raise ValueError(f"classes has shape {classes.shape}. Give one per row: {length}.")
        classes = classes[axes.positions[axes.compared]]
    panels, known = [], classes
    for name in (axes.settings["depth"], *(others or ["kernel"])):
        if name in BASELINES:
            cut = methods.class_count(classes) or axes.result.n_clusters
            found = methods.by_baseline(name, axes.engine.X, cut)
        else:
            found = methods.by_depth(axes.engine, {**axes.settings, "depth": name})
        scores = ""
        if known is None:
            known = found.labels
        else:
            words = "ARI {:.3f}, Hausdorff {:.3f}, in probability {:.3f}"
            scores = words.format(*methods.scores(known, found.labels))
        title = f"{METHOD_TITLES[name]}: {counted(found.n_clusters, 'cluster')}"
        panels.append(axes.panel(found, f"{title}\n{found.setting}\n{scores}", 430))
    return axes.layout(panels, 2)


def small_multiples(
    model: Any,
    q: Sequence[float] | None = None,
    s: Sequence[int] = methods.PAPER_S,
    *,
    x: Column = None,
    y: Column = None,
) -> Any:
    """The clusters at each q (rows) and s (columns).

    The model gives the data and every other setting. Above 2,000 rows a seeded sample is used.

    Parameters
    ----------
    model : TableClustering or LocalDepthClustering
        The result of `cluster_table`, or a fitted estimator.
    q, s : list, optional
        By default, the values in the paper.
    x, y : str or int, optional
        The columns on the axes, by name or position.

    Returns
    -------
    Layout
    """
    axes = _Panels(model, x, y)
    settings = {name: value for name, value in axes.settings.items() if name != "tau"}
    q = methods.paper_q(settings["depth"], axes.p) if q is None else q
    if not all(np.ndim(values) == 1 and len(values) for values in (q, s)):
        raise ValueError("q and s must each be a list of values, such as q=[0.05, 0.1], s=[30].")
    panels = []
    for quantile in q:
        for neighbours in s:
            found = methods.by_depth(axes.engine, {**settings, "q": quantile, "s": neighbours})
            title = f"{found.setting}\n{counted(found.n_clusters, 'cluster')}"
            panels.append(axes.panel(found, title, 260))
    return axes.layout(panels, len(s))
