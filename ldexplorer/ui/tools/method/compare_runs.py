"""The clusterings that the Compare tool shows. Computed off the event loop."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.recent import Recent
from ldexplorer._drawing.data import engine_for
from ldexplorer._drawing.scene import Scene
from ldexplorer._theory import comparison
from ldexplorer._theory.comparison import BASELINES, PAPER_S, Partition
from ldexplorer.analysis.internal import SPACE_NAMES
from ldexplorer.engine import DepthEngine
from ldexplorer.tables.internal import spelled


class Side(NamedTuple):
    name: str
    partition: Partition | None
    slots: Ints  # each row's colour
    scores: tuple[float, float, float] | None  # against the known classes
    problem: str = ""


class Comparison(NamedTuple):
    scene: Scene
    xy: Floats
    sides: list[Side]
    agreement: tuple[float, float, float] | None


class Multiple(NamedTuple):
    q: float
    s: int
    partition: Partition | None
    slots: Ints
    problem: str = ""


class Runs:
    """Clusters the compared rows, and remembers what the sliders do not change."""

    def __init__(self) -> None:
        self._engines: Recent[Any, tuple[Ints, DepthEngine]] = Recent(1)
        self._found: Recent[Any, Partition] = Recent(32)

    def sample(self, scene: Scene) -> tuple[Ints, DepthEngine]:
        data = scene.data

        def make() -> tuple[Ints, DepthEngine]:
            X = data.features.X
            rows = comparison.compared_rows(len(X))
            whole = len(rows) == len(X)
            if whole:
                return rows, data.engine
            if data.engine.metric == "precomputed":
                raise ValueError(f"Given distances are compared for up to {len(rows):,} rows.")
            space = {name: data.settings[name] for name in SPACE_NAMES}
            weights = None if data.features.weights is None else data.features.weights[rows]
            return rows, engine_for(X[rows], data.settings["exact"], weights=weights, **space)

        return self._engines.get(data, make)

    def _main_slots(self, scene: Scene) -> Ints:
        """The colour that each compared row has on the main plot."""
        rows, engine = self.sample(scene)
        sampled = scene.shown is not scene.result
        return scene.slots[scene.shown.predict(engine.X) if sampled else scene.shown.labels[rows]]

    def _by_depth(self, scene: Scene, **changes: Any) -> Partition:
        method, engine = scene.request.method._replace(**changes), self.sample(scene)[1]
        return self._found.get(
            (engine, method), lambda: comparison.by_depth(engine, method.climbing)
        )

    def _run(self, scene: Scene, name: str, known: Any) -> Partition:
        if name not in BASELINES:
            return self._by_depth(scene, depth=name)
        engine, cut = self.sample(scene)[1], 0
        if name in comparison.TOLD_THE_COUNT:
            cut = comparison.class_count(known) or scene.shown.n_clusters
        return self._found.get(
            (engine, name, cut), lambda: comparison.by_baseline(name, engine.X, cut)
        )

    def compare(self, scene: Scene, names: tuple[str, str]) -> Comparison:
        """The left side takes the main plot's colours, and the right side the left's."""
        rows, slots = self.sample(scene)[0], self._main_slots(scene)
        known = scene.data.known_classes()
        known = None if known is None else known.iloc[rows].map(spelled, na_action="ignore")
        sides = []
        for name in names:
            try:
                found = self._run(scene, name, known)
            except ValueError as error:
                sides.append(Side(name, None, np.full(len(rows), -1), None, str(error)))
                continue
            own = comparison.row_slots(found.labels, slots)
            slots = own if found.n_clusters else slots
            scores = None if known is None else comparison.scores(known, found.labels)
            sides.append(Side(name, found, own, scores))
        first, second = (side.partition for side in sides)
        agreement = comparison.scores(first.labels, second.labels) if first and second else None
        return Comparison(scene, scene.projection.xy[rows], sides, agreement)

    def multiples(self, scene: Scene) -> Iterator[list[Multiple]]:
        """The paper's grid of settings, one more value of q at a time."""
        slots, cells = self._main_slots(scene), []
        for q in comparison.paper_q(scene.request.method.depth, scene.data.p):
            for s in PAPER_S:
                try:
                    found = self._by_depth(scene, q=q, s=s)
                    cells.append(Multiple(q, s, found, comparison.row_slots(found.labels, slots)))
                except ValueError as error:
                    cells.append(Multiple(q, s, None, slots, str(error)))
            yield list(cells)
