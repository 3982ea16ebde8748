"""Other methods and other settings, beside the model's."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np

from ldexplorer._base.wording import counted
from ldexplorer._drawing.titles import METHOD_TITLES
from ldexplorer._theory import comparison as methods
from ldexplorer._theory.comparison import BASELINES, Partition
from ldexplorer._theory.strip import strip
from ldexplorer.engine import DepthEngine
from ldexplorer.engine.internal import Workings
from ldexplorer.plots._axes import Column, ModelAxes


class _Bench:
    """The rows that are compared, and the model's settings to vary."""

    def __init__(self, model: Any, x: Column, y: Column) -> None:
        self.axes = axes = ModelAxes(model, x, y)
        result = axes.result
        self.n = len(Workings(result).X)
        self.rows = methods.compared_rows(self.n)
        self.engine = DepthEngine(Workings(result).X[self.rows])
        self.slots = model.labels_[self.rows]
        self.settings = {
            **({"tau": result.tau} if result.q is None else {"q": result.q}),
            "s": result.s,
            "r": result.r,
            "depth": result.depth_name,
            "beta": result.beta,
            "prominence": model.prominence_ or None,
            "n_clusters": model.n_clusters,
            "min_cluster_size": model.min_cluster_size_ or None,
        }

    def panel(self, found: Partition, title: str, side: int, **options: Any) -> Any:
        axes, X = self.axes, self.engine.X
        xy = strip(X[:, 0]) if axes.line else X[:, axes.columns]
        slots = methods.row_slots(found.labels, self.slots)
        values = {"row": self.rows, "cluster": found.labels}
        layers = [
            axes.points(xy, values, slots, size=max(2, side // 100)),
            axes.stars(xy[found.modes], slots[found.modes], size=max(12, side // 22)),
        ]
        if axes.line:
            layers = [layer.redim(density="height") for layer in layers]
            options["yaxis"] = None
        height = side * 2 // 3 if axes.line else side
        overlay = axes.overlay(layers, width=side, height=height, **options)
        return overlay.opts(backend="bokeh", title=title, fontsize={"title": 10})

    def layout(self, panels: list[Any], columns: int) -> Any:
        return (
            hv.Layout(panels).opts(backend="bokeh", title=methods.sample_note(self.n)).cols(columns)
        )


def comparison(
    model: Any, *others: str, classes: Any = None, x: Column = None, y: Column = None
) -> Any:
    """A ``Layout`` of the model's clusters and those of other methods, on linked axes.

    ``others`` are depths, which take the model's settings, or "kernel" (the default),
    "hierarchical" and "hdbscan". Titles score each against ``classes``, one per fitted row, or
    else against the model. Above 2,000 rows every method is run on the same seeded sample.
    """
    bench = _Bench(model, x, y)
    for name in others:
        if not isinstance(name, str) or name not in METHOD_TITLES:
            raise ValueError(f"There is no method {name!r:.40}. Try {', '.join(METHOD_TITLES)}.")
    if classes is not None:
        if (classes := np.asarray(classes, dtype=object)).shape != (bench.n,):
            raise ValueError(f"classes has shape {classes.shape}. Give one per row: {bench.n}.")
        classes = classes[bench.rows]
    panels, known = [], classes
    for name in (bench.settings["depth"], *(others or ["kernel"])):
        if name in BASELINES:
            cut = methods.class_count(classes) or model.n_clusters_
            found = methods.by_baseline(name, bench.engine.X, cut)
        else:
            found = methods.by_depth(bench.engine, {**bench.settings, "depth": name})
        lines = [
            f"{METHOD_TITLES[name]}: {counted(found.n_clusters, 'cluster')}",
            found.setting,
            "",
        ]
        if known is None:
            known = found.labels
        else:
            words = "ARI {:.3f}, Hausdorff {:.3f}, in probability {:.3f}"
            lines[2] = words.format(*methods.scores(known, found.labels))
        panels.append(bench.panel(found, "\n".join(lines), 430))
    return bench.layout(panels, 2)


def small_multiples(
    model: Any,
    q: Sequence[float] | None = None,
    s: Sequence[int] = methods.PAPER_S,
    *,
    x: Column = None,
    y: Column = None,
) -> Any:
    """A ``Layout`` of the clusters at each q (rows) and s (columns); by default the paper's.

    The model gives the data and every other setting. Above 2,000 rows a seeded sample is used.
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
