"""Turning the data and settings into scenes: at once as drafts, and in full when there is time."""

import math
import time
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

from ldexplorer._base.jit import Ints
from ldexplorer._base.pool import alone
from ldexplorer._compiling import is_compiling
from ldexplorer._drawing.colours import ColourKeeper
from ldexplorer._drawing.data import Data, Method
from ldexplorer._drawing.glyphs import Glyphs
from ldexplorer._drawing.scene import Request, Scene
from ldexplorer.depths.internal import hurried
from ldexplorer.engine import DepthEngine
from ldexplorer.engine.internal import prepare_ahead, seconds_left
from ldexplorer.ui.state.settings import DRAWN_NAMES, values_of
from ldexplorer.ui.state.state import State

_LONGEST_WAIT = 0.1  # seconds: a slower result is preceded by a provisional one
_IDLE_AFTER = 0.5
_READY_Q, _READY_S = 0.25, 60  # while the user is idle, pairs and neighbours are found this far
_CROWD = 5  # if more users than this have moved lately, each gets drafts
_LATELY = 2.0  # seconds
SHARPEN_AFTER = 2.0  # seconds without a move, after which such a draft is redrawn in full
_SHARPEN_EVERY = 0.2  # seconds between such redraws, over all users
_TURN = 0.04  # seconds for which one user's frame may have the process to itself


class Crowding:
    """Which of this process's users are moving sliders. Used only on the event loop's thread."""

    def __init__(self) -> None:
        self.moved: dict[int, float] = {}  # when each last asked for a frame
        self.sharpened = -math.inf  # when anyone's draft was last redrawn

    def movers(self) -> int:
        now = time.monotonic()
        self.moved = {user: when for user, when in self.moved.items() if now - when < _LATELY}
        return len(self.moved)


crowding = Crowding()


class Frame(NamedTuple):
    scene: Scene
    glyphs: Glyphs
    owed: Request | None = None  # what was asked for, if this only stands in for it


def _seconds_to(engine: DepthEngine, method: Method) -> float:
    return seconds_left(engine, method.q, depth=method.depth, beta=method.beta)


class Frames:
    def __init__(self, state: State) -> None:
        self._state = state
        self._colours = ColourKeeper()
        self._request: Request | None = None  # the latest
        self._is_crowded_draft = False
        self._prepared_for: tuple[object, ...] = ()
        self._blanked: Data | None = None
        self._drawing = state.job("Computing", self._take, show_overtaken=True)
        self._completing = state.job("Computing the exact result", self._take)
        self._preparing = state.job(None, lambda _: None)
        self._counting = state.job(None, self._take_sizes)
        # The data and method that were last counted in full, and their exact cluster sizes.
        self._counted: tuple[Any, Ints | None] = (None, None)
        # Data to draw in place of the state's, and the settings that differ for it.
        self.first_look: tuple[Data, Mapping[str, Any]] | None = None
        self.last_answer: Scene | None = None  # the latest scene that was not a first look
        state.param.watch(lambda *_: self.redraw(), ["size", "dragging", "headroom"])

    @property
    def is_behind(self) -> bool:
        return self._drawing.running or self._completing.running or self._is_crowded_draft

    def redraw(self) -> None:
        state = self._state
        if state.data is None and self.first_look is None:
            state.blank = state.scene is not None  # a first look that no answer followed
            return
        if is_served := state.scheduler.is_served:
            crowding.moved[id(self)] = time.monotonic()
        crowded = is_served and crowding.movers() > _CROWD
        self._is_crowded_draft = crowded and not state.dragging
        self._draw(draft=state.dragging or crowded, crowded=crowded)
        if self._is_crowded_draft:
            state.scheduler.later(SHARPEN_AFTER, partial(self._sharpen, self._request))

    def finish(self) -> None:
        """Bring the picture up to date here and now."""
        self._drawing.finish()
        self._completing.finish()

    def blank(self) -> None:
        """Show no points until other data is ready."""
        self._blanked, self._state.blank = self._state.data, True

    def cancel(self) -> None:
        self._request, self._is_crowded_draft, self._prepared_for = None, False, ()
        for job in (self._drawing, self._completing, self._preparing, self._counting):
            job.cancel()

    def close(self) -> None:
        self.cancel()
        self._blanked = self.last_answer = None
        self._colours, self._counted = ColourKeeper(), (None, None)

    def _sharpen(self, request: Request | None) -> None:
        if request is not self._request:
            return
        if self._drawing.running or time.monotonic() - crowding.sharpened < _SHARPEN_EVERY:
            self._state.scheduler.later(_SHARPEN_EVERY, partial(self._sharpen, request))
        else:
            self._is_crowded_draft, crowding.sharpened = False, time.monotonic()
            self._draw(draft=False, crowded=crowding.movers() > 1)

    def _draw(self, *, draft: bool, crowded: bool) -> None:
        state = self._state
        data, instead = self.first_look or (state.data, {})
        request = Request.of(
            data, {**values_of(state.settings, DRAWN_NAMES), **instead}, state.size
        )
        request = request._replace(draft=draft or data.is_first_look, headroom=state.headroom)
        if data.is_first_look and request.axes_in_use == "map":  # which takes as long as a choice
            request = request._replace(axes="components")
        self._request = request
        self._completing.cancel()
        self._counting.cancel()
        patience = _LONGEST_WAIT if state.scheduler.is_live() else math.inf
        work = partial(self._compute, request, patience)
        self._drawing.submit(alone()(work) if crowded else work, hold=_TURN if crowded else 0.0)

    def _compute(self, request: Request, patience: float = math.inf) -> Frame:
        method = request.method
        slow = _seconds_to(request.data.engine, method) > patience
        quick = request._replace(draft=request.draft or slow)
        # The basins are a faint tint, and a quarter of what a first launch has to compile.
        if is_untinted := self.last_answer is None and patience < math.inf and is_compiling():
            quick = quick._replace(layers=[name for name in quick.layers if name != "basins"])
        with hurried(patience):
            scene = Scene(quick, self._colours)
        # A projection's surface has an engine of its own, which may have been hurried too.
        flat = scene.surface and scene.projection.kind == "projected" and not scene.is_smoothed
        late = slow or (flat and _seconds_to(scene.projection.flat_engine, method) > patience)
        return Frame(scene, Glyphs(scene), request if late or is_untinted else None)

    def _take(self, frame: Frame) -> None:
        scene, state = frame.scene, self._state
        self._blanked = self._blanked if scene.data is self._blanked else None
        if not scene.data.is_first_look:
            self.last_answer = scene
        if frame.owed is not None and frame.owed is self._request:
            self._completing.submit(partial(self._compute, frame.owed))
        if self._counted[0] == (scene.data, scene.request.method):
            scene = scene.with_sizes(self._counted[1])
        elif scene.is_sampled and not (scene.request.draft or frame.owed):
            state.scheduler.later(_IDLE_AFTER, partial(self._count, scene))
        state.param.update(scene=scene, glyphs=frame.glyphs, blank=self._blanked is not None)
        furthest = scene.request.method._replace(q=_READY_Q)
        if not scene.request.draft and _seconds_to(scene.data.engine, furthest) > _LONGEST_WAIT:
            state.scheduler.later(_IDLE_AFTER, partial(self._prepare, self._request))

    def _count(self, scene: Scene) -> None:
        """While the user rests, label the rows outside the reference sample."""
        if scene is self._state.scene and not self.is_behind:
            self._counting.submit(lambda: (scene, scene.found.sizes))

    def _take_sizes(self, counted: tuple[Scene, Ints]) -> None:
        scene, sizes = counted
        self._counted = (scene.data, scene.request.method), sizes
        if scene is self._state.scene:
            self._state.scene = scene.with_sizes(sizes)

    def _prepare(self, request: Request | None) -> None:
        """While the user rests and the server has time, make the next drag quick."""
        if request is None or request is not self._request or crowding.movers() > 1:
            return
        engine, depth, beta = request.data.engine, request.method.depth, request.method.beta
        if (engine, depth, beta) != self._prepared_for:
            self._prepared_for = (engine, depth, beta)
            self._preparing.submit(
                partial(prepare_ahead, engine, _READY_Q, _READY_S, depth=depth, beta=beta)
            )
