"""What a tool is. One is made when first opened, and does nothing while it is closed."""

from collections.abc import Callable
from typing import Any, ClassVar, Literal

from ldexplorer.ui._jobs import Job
from ldexplorer.ui._plot import MainPlot
from ldexplorer.ui._scene import Scene
from ldexplorer.ui._session import Session
from ldexplorer.ui._view import View


class Tool(View):
    # "dock" is a column beside the main plot; "stage" takes the main plot's place.
    place: ClassVar[Literal["dock", "stage"]] = "dock"
    # It works on the main plot, which therefore comes along when the tool is shown alone.
    with_plot: ClassVar[bool] = False

    def __init__(self, session: Session, plot: MainPlot) -> None:
        super().__init__(session)
        self.plot = plot
        self.is_open = False
        self._jobs: list[Job] = []
        self.layout = self.build()
        self.follow(session, ["scene"], self.refresh)

    def build(self) -> Any:
        """Make the tool's layout. There may be no data or scene yet."""
        raise NotImplementedError

    def show(self, scene: Scene) -> None:
        """Follow a new scene. This is on the event loop, so slow work goes to a ``job``."""

    def opened(self) -> None:
        """Called before the first ``show``, each time."""

    def closed(self) -> None:
        """Take back whatever was put on the main plot."""

    def job(self, title: str, on_result: Callable[[Any], None], **options: Any) -> Job:
        """A stream of background work that stops when the tool closes."""
        self._jobs.append(self.session.job(title, on_result, **options))
        return self._jobs[-1]

    def refresh(self, *_: Any) -> None:
        if self.is_open and self.session.scene is not None:
            with self.session.updating():
                self.show(self.session.scene)

    def set_open(self, is_open: bool) -> None:
        self.is_open = is_open
        if is_open:
            self.opened()
            self.refresh()
        else:
            for job in self._jobs:
                job.cancel()
            self.closed()
