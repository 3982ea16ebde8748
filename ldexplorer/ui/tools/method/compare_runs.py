"""The clusterings that the Compare tool shows, and its small multiples. Made off the event loop."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from markupsafe import Markup

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.lazy import cached_property
from ldexplorer._common.recent import Recent
from ldexplorer._drawing.colours import PALETTE, codes_of
from ldexplorer._drawing.data import Data, engine_for
from ldexplorer._drawing.projection import Projection, Window
from ldexplorer._drawing.scene import Scene
from ldexplorer._theory import comparison
from ldexplorer._theory.comparison import BASELINES, NOISE, Partition
from ldexplorer.analysis.internal import Keywords
from ldexplorer.engine import DepthEngine
from ldexplorer.tables.internal import spelled
from ldexplorer.ui.widgets.markup import element

MULTIPLE_SIZE = (480, 340)
_MOST_MODES = 60


class Side(NamedTuple):
    name: str
    partition: Partition
    slots: Ints  # each row's colour
    scores: tuple[float, float, float] | None  # against the known classes


class Comparison(NamedTuple):
    scene: Scene
    xy: Floats
    sides: list[Side]
    agreement: tuple[float, float, float] | None


def window_of(view: Projection, size: tuple[int, int]) -> Window:
    window = view.fitted(None, size)
    return (*window[:2], -0.9, 0.9) if view.kind == "line" else window


class Runs:
    """Clusters a table's compared rows, and remembers what the sliders do not change."""

    def __init__(self, data: Data) -> None:
        self._data, self._rows = data, comparison.compared_rows(len(data.features.rows))
        self._found: Recent[Any, Partition] = Recent(32)

    @cached_property
    def _engine(self) -> DepthEngine:
        data, rows = self._data, self._rows
        if len(rows) == len(data.features.rows):
            return data.engine
        if data.engine.metric == "precomputed":
            raise ValueError(f"Given distances are compared for up to {len(rows):,} rows.")
        space = {name: data.settings[name] for name in Keywords.SPACE}
        weights = None if data.features.weights is None else data.features.weights[rows]
        return engine_for(data.features.X[rows], data.settings["exact"], weights=weights, **space)

    def main_slots(self, scene: Scene) -> Ints:
        """The colour that each compared row has on the main plot."""
        X, shown = self._engine.X, scene.shown
        return scene.slots[shown.predict(X) if scene.is_sampled else shown.labels[self._rows]]

    def _run(self, key: object, cluster: Callable[[], Partition]) -> Partition:
        try:
            return self._found.get(key, cluster)
        except ValueError as error:
            noise = np.full(len(self._rows), NOISE)
            return Partition(noise, "", notes=(str(error),), failed=True)

    def by_depth(self, scene: Scene, **changes: Any) -> Partition:
        method = scene.request.method._replace(**changes)
        return self._run(method, lambda: comparison.by_depth(self._engine, method.climbing))

    def _by_name(self, scene: Scene, name: str, known: Any) -> Partition:
        if name not in BASELINES:
            return self.by_depth(scene, depth=name)
        cut = 0
        if name in comparison.TOLD_THE_COUNT:
            cut = comparison.class_count(known) or scene.shown.n_clusters
        return self._run((name, cut), lambda: comparison.by_baseline(name, self._engine.X, cut))

    def compare(self, scene: Scene, names: tuple[str, str]) -> Comparison:
        """The left side takes the main plot's colours, and the right side the left's."""
        slots, known, sides = self.main_slots(scene), scene.data.known_classes(), []
        known = None if known is None else known.iloc[self._rows].map(spelled, na_action="ignore")
        for name in names:
            found = self._by_name(scene, name, known)
            own = comparison.row_slots(found.labels, slots)
            slots = own if found.n_clusters else slots
            is_scored = known is not None and not found.failed
            scores = comparison.scores(known, found.labels) if is_scored else None
            sides.append(Side(name, found, own, scores))
        first, second = (side.partition for side in sides)
        failed = first.failed or second.failed
        agreement = None if failed else comparison.scores(first.labels, second.labels)
        return Comparison(scene, scene.projection.scattered(self._rows), sides, agreement)

    def picture(self, view: Projection, found: Partition, main_slots: Ints) -> Markup:
        """One of the small multiples, as SVG."""
        if found.failed:
            return element("span", *found.notes, class_="warning")
        left, right, bottom, top = window_of(view, MULTIPLE_SIZE)
        shares = (view.scattered(self._rows) - (left, top)) / (right - left, bottom - top)

        def dots(rows: np.ndarray, colour: str, width: float) -> str:
            places = (shares[rows] * MULTIPLE_SIZE).round()
            places = places[np.isfinite(places).all(axis=1)].astype(int)
            path = "".join(f"M{x} {y}h0" for x, y in places.tolist())
            return f'<path d="{path}" stroke="{colour}" stroke-width="{width}"/>'

        codes = codes_of(comparison.row_slots(found.labels, main_slots))
        width, modes = 10 if len(shares) <= 400 else 6, found.modes[:_MOST_MODES]
        paths = [dots(codes == k, PALETTE[k], width) for k in np.unique(codes)]
        paths += [dots(modes, "var(--ldx-paper)", 24), dots(modes, "var(--ldx-ink)", 16)]
        box = f"0 0 {MULTIPLE_SIZE[0]} {MULTIPLE_SIZE[1]}"
        return Markup(f'<svg viewBox="{box}" aria-hidden="true">{"".join(paths)}</svg>')
