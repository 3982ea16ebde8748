"""All that views show, beside the settings."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import param

from ldexplorer.ui.state.jobs import Job, Scheduler
from ldexplorer.ui.state.lesson import OWN, Lesson, lessons
from ldexplorer.ui.state.settings import Settings
from ldexplorer.ui.state.shelf import Shelf


class Flag:
    """True inside ``with flag:``. By it a watcher tells the program's changes from the user's."""

    _depth = 0

    def __enter__(self) -> None:
        self._depth += 1

    def __exit__(self, *_: object) -> None:
        self._depth -= 1

    def __bool__(self) -> bool:
        return self._depth > 0


class State(param.Parameterized):
    data = param.Parameter(doc="The Data in use; None until the first has loaded.")
    scene = param.Parameter(doc="The latest Scene; None until the first is ready.")
    glyphs = param.Parameter(doc="The Glyphs of that scene.")
    confidence = param.Parameter(doc="A value from 0 to 1 per clustered row, while it applies.")
    size = param.Tuple((960, 590), doc="The plot's frame in pixels.")
    dragging = param.Boolean(False, doc="A slider is held, so frames are drafts.")
    headroom = param.Number(0.0, doc="The height that an overlay needs in one dimension.")
    blank = param.Boolean(False, doc="A drawing has too few points, so the scene is not shown.")
    own_lesson = param.Parameter(doc="The Lesson that was loaded from a file, if any.")
    busy = param.String("")
    error = param.String("", doc="Why the last request failed.")
    refusal = param.Parameter(doc="The Refusal of the last file, until other data is loaded.")
    new_rows = param.Parameter(doc="A Table whose rows are to be given the clusters on show.")
    notices = param.List([], doc="Sentences on the last thing that the user did.")

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self.settings, self.scheduler = settings, Scheduler(partial(setattr, self, "busy"))
        self.updating = self.scheduler.updating
        self.shelf = Shelf()
        self.is_adopting = Flag()

    @property
    def lesson(self) -> Lesson | None:
        name = self.settings.lesson
        return self.own_lesson if name == OWN else lessons().get(name) if name else None

    def job(
        self,
        title: str | None,
        on_result: Callable[[Any], object],
        on_error: Callable[[str], object] | None = None,
        *,
        show_overtaken: bool = False,
    ) -> Job:
        """Errors are shown under the plot, unless the work has no title, so nobody awaits it."""
        on_error = on_error or (partial(setattr, self, "error") if title else lambda _: None)
        return Job(self.scheduler, title, on_result, on_error, show_overtaken)

    def adopt(self, values: Mapping[str, Any]) -> None:
        """Change settings to match what is already in hand, so nothing is loaded or drawn."""
        with self.is_adopting:
            self.settings.param.update(**values)
