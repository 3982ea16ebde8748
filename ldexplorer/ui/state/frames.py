"""Turning the data and settings into scenes, as drafts where speed matters more."""

from functools import partial

from ldexplorer._drawing.colours import ColourKeeper
from ldexplorer._drawing.data import Data
from ldexplorer._drawing.glyphs import Glyphs, compute_glyphs
from ldexplorer._drawing.scene import Request, Scene, compute_scene
from ldexplorer.ui.state.crowding import SHARPEN_AFTER, SHARPEN_EVERY, crowding
from ldexplorer.ui.state.settings import VIEW_NAMES, method_of, values_of
from ldexplorer.ui.state.state import State


class Frames:
    def __init__(self, state: State) -> None:
        self._state = state
        self._colours = ColourKeeper()
        self._drafted: object | None = None  # names the latest request, if a crowd made it a draft
        self._blanked: Data | None = None
        self.job = state.job("Computing", self._take, show_overtaken=True)
        state.param.watch(lambda *_: self.redraw(), ["size", "dragging", "headroom"])

    @property
    def is_behind(self) -> bool:
        return self.job.running or self._drafted is not None

    def redraw(self) -> None:
        state = self._state
        if state.data is None:
            return
        crowded = state.scheduler.is_served and crowding.crowded(self)
        self._drafted = object() if crowded and not state.dragging else None
        if self._drafted is not None:
            state.scheduler.later(SHARPEN_AFTER, partial(self._sharpen, self._drafted))
        self._draw(draft=state.dragging or crowded)

    def blank(self) -> None:
        """Show no points until other data is ready."""
        self._blanked, self._state.blank = self._state.data, True

    def close(self) -> None:
        self._drafted, self._blanked, self._colours = None, None, ColourKeeper()

    def _sharpen(self, drafted: object) -> None:
        if drafted is not self._drafted:
            return
        if not self.job.running and crowding.take_turn():
            self._drafted = None
            self._draw(draft=False)
        else:
            self._state.scheduler.later(SHARPEN_EVERY, partial(self._sharpen, drafted))

    def _draw(self, *, draft: bool) -> None:
        state = self._state
        request = Request(
            state.data,
            method_of(state.settings),
            **values_of(state.settings, VIEW_NAMES),
            size=state.size,
            draft=draft,
            headroom=state.headroom,
        )

        def draw() -> tuple[Scene, Glyphs]:
            scene = compute_scene(request, self._colours)
            return scene, compute_glyphs(scene)

        self.job.submit(draw)

    def _take(self, frame: tuple[Scene, Glyphs]) -> None:
        scene, glyphs = frame
        self._blanked = self._blanked if scene.data is self._blanked else None
        self._state.param.update(scene=scene, glyphs=glyphs, blank=self._blanked is not None)
