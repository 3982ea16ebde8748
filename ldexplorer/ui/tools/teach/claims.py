"""Checking what a lesson says against the engine."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from sklearn.metrics import adjusted_rand_score

from ldexplorer import datasets
from ldexplorer._common.progress import report
from ldexplorer._drawing.colours import ColourKeeper
from ldexplorer._drawing.scene import Focus, Request, Scene, compute_scene
from ldexplorer.engine.internal import workings_of
from ldexplorer.studies import kernel_mean_shift
from ldexplorer.ui.state.lesson import Claim, Lesson
from ldexplorer.ui.state.loading import example_data
from ldexplorer.ui.state.settings import Settings, example_defaults


class Verdict(NamedTuple):
    claim: Claim
    found: str
    holds: bool


def _focus(scene: Scene) -> Focus:
    if scene.focus is None:
        raise ValueError("It needs a probe. Add one to its settings.")
    return scene.focus


def _classes(scene: Scene) -> Any:
    if (classes := scene.data.known_classes()) is None:
        raise ValueError("It needs known classes. Choose data that has them.")
    return classes.factorize()[0]


def _kernel(scene: Scene) -> Any:
    return scene.data.cache.get("mean shift", lambda: kernel_mean_shift(scene.data.features.X))


MEASURING: dict[str, Callable[[Scene], Any]] = {
    "clusters": lambda scene: scene.result.n_clusters,
    "true_clusters": lambda scene: len(set(_classes(scene))),
    "sizes": lambda scene: scene.result.sizes,
    "modes": lambda scene: np.sort(scene.xy[scene.shown.mode_indices, 0]),
    "agreement": lambda scene: adjusted_rand_score(_classes(scene), scene.result.labels),
    "tau": lambda scene: scene.result.tau,
    "rows": lambda scene: len(scene.data.features.rows),
    "columns": lambda scene: scene.data.p,
    "spreads": lambda scene: scene.data.features.X.std(0),
    "zero_depth": lambda scene: np.mean(scene.shown.depth == 0),
    "count": lambda scene: workings_of(scene.shown).counts_at([_focus(scene).point])[0],
    "depth": lambda scene: scene.shown.depth_at([_focus(scene).point])[0],
    "steps": lambda scene: len(_focus(scene).path) - (_focus(scene).row is not None),
    "cluster": lambda scene: scene.shown.labels[_focus(scene).path[-1]],
    "kernel_clusters": lambda scene: len(set(_kernel(scene))),
    "kernel_agreement": lambda scene: adjusted_rand_score(_classes(scene), _kernel(scene)),
}


def _scene_of(lesson: Lesson, claim: Claim) -> Scene:
    """A claim about other data starts from that example's preset, and not from the lesson's."""
    name = claim.settings.get("data") or lesson.settings["data"]
    about = datasets.info(name)
    values = {"q": about.q, "s": about.s, **example_defaults(name)}
    values |= lesson.settings if name == lesson.settings.get("data") else {}
    values = Settings(**{**values, **claim.settings, "layers": []}).param.values()
    return compute_scene(Request.of(example_data(values), values, (960, 590)), ColourKeeper())


def verdicts(lesson: Lesson) -> Iterator[Verdict]:
    for position, claim in enumerate(lesson.claims):
        report(position / len(lesson.claims), "Checking claims")
        try:
            found = np.atleast_1d(MEASURING[claim.measure](_scene_of(lesson, claim)))
        except ValueError as error:
            yield Verdict(claim, str(error), False)
            continue
        wanted = np.atleast_1d(claim.equals)
        holds = found.shape == wanted.shape and bool((abs(found - wanted) <= claim.within).all())
        yield Verdict(claim, ", ".join(f"{value:.6g}" for value in found[:12]), holds)
