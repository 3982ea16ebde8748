"""The list of lessons, the way in for a teacher's own, and the check of what a lesson claims."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from markupsafe import Markup

from ldexplorer import datasets
from ldexplorer._common.progress import report
from ldexplorer._common.wording import counted, quoted
from ldexplorer._drawing.colours import ColourKeeper
from ldexplorer._drawing.scene import Focus, Request, Scene
from ldexplorer._theory.comparison import by_baseline, scores
from ldexplorer.engine.internal import facts_of
from ldexplorer.tables import Limits
from ldexplorer.ui.state.lesson import OWN, Claim, Lesson, lessons, read_lesson
from ldexplorer.ui.state.loading import example_data
from ldexplorer.ui.state.settings import Settings, example_defaults
from ldexplorer.ui.tools.tool import Tool
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.markup import Text, element, paragraphs
from ldexplorer.ui.widgets.transfers import Upload

_ENTRY_STYLE = "display: block; width: 100%; margin-bottom: 0.3em; text-align: left"
# Well above a lesson's own limit, so that a wrong file is told what a lesson is.
_UPLOAD_LIMITS = Limits(file_bytes=20_000_000)


def _focus(scene: Scene) -> Focus:
    if scene.focus is None:
        raise ValueError("It needs a probe. Add one to its settings.")
    return scene.focus


def _classes(scene: Scene) -> Any:
    if (classes := scene.data.known_classes()) is None:
        raise ValueError("It needs known classes. Choose data that has them.")
    return classes


def _kernel(scene: Scene) -> Any:
    data = scene.data
    return data.cache.get("mean shift", lambda: by_baseline("kernel", data.features.X, 0).labels)


MEASURING: dict[str, Callable[[Scene], Any]] = {
    "clusters": lambda scene: scene.result.n_clusters,
    "true_clusters": lambda scene: _classes(scene).nunique(),
    "sizes": lambda scene: scene.result.sizes,
    "modes": lambda scene: np.sort(scene.xy[scene.shown.mode_indices, 0]),
    "agreement": lambda scene: scores(_classes(scene), scene.result.labels)[0],
    "tau": lambda scene: scene.result.tau,
    "rows": lambda scene: len(scene.data.features.rows),
    "columns": lambda scene: scene.data.p,
    "spreads": lambda scene: scene.data.features.X.std(0),
    "zero_depth": lambda scene: np.mean(scene.shown.depth == 0),
    "count": lambda scene: facts_of(scene.shown).counts_at([_focus(scene).point])[0],
    "depth": lambda scene: scene.shown.depth_at([_focus(scene).point])[0],
    "steps": lambda scene: len(_focus(scene).path) - (_focus(scene).row is not None),
    "cluster": lambda scene: scene.shown.labels[_focus(scene).path[-1]],
    "kernel_clusters": lambda scene: len(set(_kernel(scene))),
    "kernel_agreement": lambda scene: scores(_classes(scene), _kernel(scene))[0],
}


def _scene_of(lesson: Lesson, claim: Claim) -> Scene:
    """A claim about other data starts from that example's preset, and not from the lesson's."""
    name = claim.settings.get("data") or lesson.settings["data"]
    about = datasets.info(name)
    values = {"q": about.q, "s": about.s, **example_defaults(name)}
    values |= lesson.settings if name == lesson.settings.get("data") else {}
    values = Settings(**{**values, **claim.settings, "layers": []}).param.values()
    return Scene(Request.of(example_data(values), values, (960, 590)), ColourKeeper())


def failures(lesson: Lesson) -> Iterator[str]:
    """A sentence on each claim that the engine does not confirm."""
    for position, claim in enumerate(lesson.claims):
        report(position / len(lesson.claims), "Checking claims")
        failure = f"“{claim.says}”: not {claim.equals}. Found: "
        try:
            found = np.atleast_1d(MEASURING[claim.measure](_scene_of(lesson, claim)))
        except ValueError as error:
            yield failure + str(error)
            continue
        wanted = np.atleast_1d(claim.equals)
        if found.shape != wanted.shape or not (abs(found - wanted) <= claim.within).all():
            yield failure + ", ".join(f"{value:.6g}" for value in found[:12])


def check(lesson: Lesson) -> Markup:
    failed, total = list(failures(lesson)), len(lesson.claims)
    summary = f"The engine confirms {total - len(failed)} of {counted(total, 'claim')}."
    return paragraphs([summary], "") + paragraphs(failed, "warning")


class LessonsTool(Tool):
    with_plot = True

    def build(self) -> Any:
        self._list, self._message = Text(on_click=self._start), Text()
        self._checking = self.job("Checking claims", self._message.show)
        self._check = controls.button(
            "Check the claims", self._check_claims, "Test the open lesson against the engine."
        )
        upload = Upload(
            self._load,
            lambda _: self._complain("That file could not be taken. Choose a lesson's .toml file."),
            _UPLOAD_LIMITS,
            label="Load your own lesson…",
            help="A TOML file, as in docs/teaching.md. Only you will see it.",
        )
        self.follow(self.settings, ["lesson"], self._show_list)
        self.follow(self.session, ["own_lesson"], self._show_list)
        return controls.column(self._list, upload, controls.row(self._check), self._message)

    def _show_list(self) -> None:
        titles = {name: f"{k + 1}. {one.title}" for k, (name, one) in enumerate(lessons().items())}
        if (own := self.session.own_lesson) is not None:
            titles[OWN] = f"Yours: {own.title}"
        entry, now = partial(element, "button", style=_ENTRY_STYLE), self.settings.lesson
        entries = (entry(text, data_value=k, aria_pressed=k == now) for k, text in titles.items())
        intro = paragraphs(["Each sets up the plot, and stays above it while you try it."])
        self._list.show(intro + Markup().join(entries))
        self._check.visible = bool(self.session.lesson and self.session.lesson.claims)
        self._checking.cancel()
        self._message.show("")

    def _start(self, name: str) -> None:
        if name == self.settings.lesson:
            self.session.loader.start_lesson()
        else:
            self.settings.lesson = name

    def _load(self, name: str, content: bytes) -> None:
        try:
            self.session.own_lesson = read_lesson(content)
        except ValueError as error:
            self._complain(f"{quoted(name)} was not loaded. {error}")
        else:
            self._start(OWN)

    def _complain(self, message: str) -> None:
        self._message.show(paragraphs([message], "warning"))

    def _check_claims(self) -> None:
        if (lesson := self.session.lesson) is not None:
            self._checking.submit(lambda: check(lesson))
