"""A quick clustering of a sample, which is on show while a slow automatic choice is made.

Only the picture shows it. The state's data and settings stay as they were until the answer comes,
so undo, the link and the user's kept work know nothing of it.
"""

from collections import ChainMap
from collections.abc import Callable, Mapping
from contextvars import copy_context
from dataclasses import replace
from functools import partial
from typing import Any

from ldexplorer._drawing.data import Data
from ldexplorer._drawing.projection import is_wide
from ldexplorer.tables import Table
from ldexplorer.ui.state.frames import Frames
from ldexplorer.ui.state.loading import clustered_data, in_earlier_colours, on_choosing
from ldexplorer.ui.state.settings import NEW_AXES, values_of
from ldexplorer.ui.state.state import State

BLINK = 0.25  # seconds: a choice that is this quick needs no first look
_SAMPLE = {"exact": False, "reference_size": 1000}
_METHOD = {"depth": "lens", "r": 0.0, "prominence": 2.0, "n_clusters": None}
_METHOD |= {"outliers": None, "edits": None}


class FirstLook:
    def __init__(self, state: State, frames: Frames, set_meanwhile: dict[str, Any]) -> None:
        """``set_meanwhile`` holds what the user sets during a load, which the picture follows."""
        self._state, self._frames, self._set_meanwhile = state, frames, set_meanwhile
        self._load: object = None  # the one that is under way
        self._job = state.job(None, self._show)

    def during(self, load: Callable[[], Any]) -> Callable[[], Any]:
        """``load``, made to call for a first look if it comes to an automatic choice."""
        self._load, scheduler = load, self._state.scheduler
        self._job.cancel()

        def start(*table_and_settings: Any) -> None:
            if load is self._load:
                sliders = values_of(self._state.settings, ("q", "s"))
                self._job.submit(partial(_quick_data, sliders, *table_and_settings))

        def start_soon(*arguments: Any) -> None:  # on the loading thread
            scheduler.call(lambda: scheduler.later(BLINK, partial(start, *arguments)))

        def listening() -> Any:
            on_choosing.set(start_soon)
            return load()

        return lambda: copy_context().run(listening)

    def stop(self) -> None:
        self._job.cancel()
        shown, self._frames.first_look, self._load = self._frames.first_look, None, None
        if shown is not None:
            self._state.adopt(NEW_AXES)
            if is_wide(shown[0]):  # the answer is on a map, where a zoom would show other rows
                self._forget_zoom()

    def _forget_zoom(self) -> None:
        for name in NEW_AXES:
            self._set_meanwhile.pop(name, None)

    def _show(self, made: tuple[Data, dict[str, Any]]) -> None:
        data, values = made
        self._forget_zoom()
        self._state.adopt({**NEW_AXES, "selection": []})
        data = in_earlier_colours(data, self._frames.last_answer)
        self._frames.first_look = data, ChainMap(self._set_meanwhile, values)
        self._frames.redraw()


def _quick_data(
    sliders: dict[str, Any], key: str, table: Table, wanted: Mapping[str, Any]
) -> tuple[Data, dict[str, Any]]:
    """Prepared as the automatic choice prepares it, with the settings to draw it at."""
    values = {**wanted, **_SAMPLE, **_METHOD, "min_cluster_size": len(table.frame) // 100}
    values |= {"transforms": wanted["transforms"] or "auto", "gaps": wanted["gaps"] or "fill"}
    values["metric"] = None if wanted["metric"] == "auto" else wanted["metric"]
    data = replace(clustered_data(key, table, values | sliders), is_first_look=True)
    return data, {k: v for k, v in values.items() if k not in (*sliders, *NEW_AXES)}
