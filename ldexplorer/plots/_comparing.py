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
from ldexplorer.engine.internal import workings_of
from ldexplorer.plots._axes import Axes
from ldexplorer.plots._subject import Column


class _Bench:
    """The rows that are compared, and the model's settings to vary."""

    def __init__(self, model: Any, x: Column, y: Column) -> None:
        self.axes = axes = Axes(model, x, y)
        result = axes.result
        self.n = len(axes.subject.rows)
        self.rows = methods.compared_rows(self.n)
        X = workings_of(result).X[self.rows]
        X = X[:, self.rows] if result.metric == "precomputed" else X
        weights = None if axes.view.weights is None else axes.view.weights[self.rows]
        self.engine = DepthEngine(X, weights=weights, **workings_of(result).core.metric.settings)
        self.slots = result.labels[self.rows]
        self.settings = {
            **axes.depth_settings,
            "s": result.s,
            "r": result.r,
            **axes.subject.merging,
        }

    def panel(self, found: Partition, title: str, side: int, **options: Any) -> Any:
        axes, xy = self.axes, self.axes.subject.view.scattered(self.rows)
        slots = methods.row_slots(found.labels, self.slots)
        values = {"row": axes.subject.rows[self.rows], "cluster": found.labels}
        layers = [
            axes.points(xy, values, slots, size=max(2, side // 100)),
            axes.stars(xy[found.modes], slots[found.modes], size=max(12, side // 22)),
        ]
        if axes.line:
            layers = [layer.redim(density="height") for layer in layers]
            options["yaxis"] = None
        height = side * 2 // 3 if axes.line else side
        overlay = axes.style(hv.Overlay(layers), width=side, height=height, **options)
        return overlay.opts(backend="bokeh", title=title, fontsize={"title": 10})

    def layout(self, panels: list[Any], columns: int) -> Any:
        title = methods.sample_note(self.n)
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
    bench = _Bench(model, x, y)
    for name in others:
        if not isinstance(name, str) or name not in METHOD_TITLES:
            raise ValueError(f"There is no method {name!r:.40}. Try {', '.join(METHOD_TITLES)}.")
    subject = bench.axes.subject
    if subject.result.metric == "precomputed":
        raise ValueError("The other methods need columns, not distances. Use small_multiples.")
    if classes is not None:
        if (classes := np.asarray(classes, dtype=object)).shape != (length := subject.length,):
            raise ValueError(f"classes has shape {classes.shape}. Give one per row: {length}.")
        classes = classes[subject.rows[bench.rows]]
    panels, known = [], classes
    for name in (bench.settings["depth"], *(others or ["kernel"])):
        if name in BASELINES:
            cut = methods.class_count(classes) or subject.result.n_clusters
            found = methods.by_baseline(name, bench.engine.X, cut)
        else:
            found = methods.by_depth(bench.engine, {**bench.settings, "depth": name})
        scores = ""
        if known is None:
            known = found.labels
        else:
            words = "ARI {:.3f}, Hausdorff {:.3f}, in probability {:.3f}"
            scores = words.format(*methods.scores(known, found.labels))
        title = f"{METHOD_TITLES[name]}: {counted(found.n_clusters, 'cluster')}"
        panels.append(bench.panel(found, f"{title}\n{found.setting}\n{scores}", 430))
    return bench.layout(panels, 2)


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
    bench = _Bench(model, x, y)
    settings = {name: value for name, value in bench.settings.items() if name != "tau"}
    q = methods.paper_q(settings["depth"], bench.axes.p) if q is None else q
    if not all(np.ndim(values) == 1 and len(values) for values in (q, s)):
        raise ValueError("q and s must each be a list of values, such as q=[0.05, 0.1], s=[30].")
    panels = []
    for quantile in q:
        for neighbours in s:
            found = methods.by_depth(bench.engine, {**settings, "q": quantile, "s": neighbours})
            title = f"{found.setting}\n{counted(found.n_clusters, 'cluster')}"
            panels.append(bench.panel(found, title, 260))
    return bench.layout(panels, len(s))
