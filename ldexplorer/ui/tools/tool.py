"""What a tool is. One is made when first opened, and does nothing while it is closed."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any, ClassVar, Literal

from ldexplorer._drawing.glyphs import Columns
from ldexplorer._drawing.scene import Scene
from ldexplorer.engine.internal import facts_of
from ldexplorer.ui.canvas.overlay import Overlay
from ldexplorer.ui.state.catalogue import TOOLS
from ldexplorer.ui.state.jobs import Job
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.widgets.view import View

FORMATS = {"CSV": "csv", "Excel": "xlsx", "Parquet": "parquet"}  # in which tables are downloaded


class Tool(View):
    # "dock" is a column beside the main plot, "below" lies under it, and "stage" replaces it.
    place: ClassVar[Literal["dock", "below", "stage"]] = "dock"
    # It works on the main plot, which therefore comes along when the tool is shown alone.
    with_plot: ClassVar[bool] = False

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.overlay = Overlay()  # ``build`` may replace it with one that has marks
        self.is_open = False
        self._jobs: list[Job] = []
        self._missed: dict[Callable[[], object], None] = {}
        self._seen_keys: dict[str, object] = {}
        self.layout = self.build()
        self.follow(session, ["scene"], self.refresh)

    def build(self) -> Any:
        """Make the tool's layout. There may be no data or scene yet."""
        raise NotImplementedError

    def show(self, scene: Scene) -> None:
        """Follow a new scene. This is on the event loop, so slow work goes to a ``job``."""

    def turn_to(self, page: str) -> None:
        """Show one of its pages, if it has several."""

    def closed(self) -> None:
        """Called each time, after its jobs have stopped and its overlay has been emptied."""

    def respond(self, update: Callable[[], object]) -> None:
        """Changes that come while the tool is closed wait until it opens."""
        if self.is_open:
            super().respond(update)
        else:
            self._missed[update] = None

    def job(self, title: str, on_result: Callable[[Any], None], **options: Any) -> Job:
        """A stream of background work that stops when the tool closes."""
        self._jobs.append(self.session.job(title, on_result, **options))
        return self._jobs[-1]

    def has_changed(self, name: str, key: object) -> bool:
        """Whether the key differs from the last one given under this name since the tool opened."""
        before, self._seen_keys[name] = self._seen_keys.get(name), key
        return before != key

    def draw(self, scene: Scene | None, layers: Mapping[str, Columns], **more: Any) -> None:
        """Replace the overlay's layers, and its legend, headroom, fade and what it hides."""
        plain = {"legend": [], "headroom": 0.0, "fade": None, "hidden": ()}
        self.overlay.param.update(scene=scene, layers=dict(layers), **plain | more)

    def refresh(self, *_: Any) -> None:
        # A provisional result lasts a moment, and tools remember what they find.
        scene = self.session.scene
        is_final = scene and not (facts_of(scene.result).provisional or scene.data.is_first_look)
        if self.is_open and is_final:
            with self.session.updating():
                self.show(scene)

    def set_open(self, is_open: bool) -> None:
        self.is_open = is_open
        if is_open:
            missed, self._missed = self._missed, {}
            missed.pop(self.refresh, None)
            for update in (*missed, self.refresh):
                update()
        else:
            for job in self._jobs:
                job.cancel()
            self._seen_keys.clear()
            self.draw(None, {})
            if self.overlay.drag == "lasso":
                self.overlay.drag = "pan"
            self.closed()


def tool_class(name: str) -> type[Tool]:
    """Imported on first use, so that a hidden tool costs nothing."""
    if name not in TOOLS:
        raise ValueError(f"There is no tool {name!r:.40}. Choose from {', '.join(TOOLS)}.")
    return getattr(import_module(f"{__package__}.{TOOLS[name].menu}.{name}"), f"{name.title()}Tool")
