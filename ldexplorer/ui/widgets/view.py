"""What every view has: the session, and ways to follow it."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from ldexplorer.ui.state.session import Session
from ldexplorer.ui.state.state import Flag
from ldexplorer.ui.widgets.controls import Slider

LOOK_NAMES = ("theme", "present")  # the settings that decide colours and sizes


class View:
    def __init__(self, session: Session) -> None:
        self.session, self.settings = session, session.settings

    def follow(self, owner: Any, names: Iterable[str], update: Callable[[], object]) -> None:
        """Call ``update`` now, and whenever one of the owner's parameters changes."""
        owner.param.watch(lambda *_: self.respond(update), list(names))
        update()

    def respond(self, update: Callable[[], object]) -> None:
        with self.session.updating():
            update()

    def bound(
        self, widget: Any, name: str, off: Any = None, take: Callable[[Any], None] | None = None
    ) -> Any:
        """Keep a widget and a setting equal. The widget shows ``off`` for a setting of None.

        ``take`` is given the user's values, where they are to change more than this setting.
        """
        showing, take = Flag(), take or partial(setattr, self.settings, name)

        def show() -> None:
            value = getattr(self.settings, name)
            with showing:
                widget.value = off if value is None else value

        def changed(*_: Any) -> None:
            if showing:
                return
            value = widget.value
            if isinstance(widget, Slider) and widget.integer:
                value = round(value)
            try:
                take(None if off is not None and value == off else value)
            except ValueError as error:
                self.session.error = str(error)
                show()

        self.follow(self.settings, [name], show)
        if isinstance(widget, Slider):
            widget.paced = True
            widget.param.watch(lambda e: setattr(self.session, "dragging", e.new), "dragging")
        widget.param.watch(changed, "value")
        return widget
