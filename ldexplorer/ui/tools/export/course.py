"""Lessons as static pages, which need nothing but a browser: a whole site, or one file."""

import base64
import json
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from markupsafe import Markup

from ldexplorer._drawing.colours import ALIKE, ALL_TOUCHING, GREY, PALETTE
from ldexplorer._drawing.theme import FONT, THEMES
from ldexplorer.tables import Table
from ldexplorer.ui._shims import asset
from ldexplorer.ui.state.catalogue import TOOLS
from ldexplorer.ui.state.lesson import Lesson, starting_values
from ldexplorer.ui.state.loading import Loaded, load_example, load_table, reload_with
from ldexplorer.ui.state.settings import DATA_NAMES, METHOD_NAMES, VIEW_NAMES, Settings
from ldexplorer.ui.state.source import new_key
from ldexplorer.ui.tools.export.course_setup import LIVE_NAMES, Setup, computed
from ldexplorer.ui.widgets.terms import KEYED_LAYERS, key_to, term

NO_LESSON = Lesson("", "", "", "", "", {}, {}, ())
LESSON_SUFFIX = ".lesson.js"
_MOST_BYTES = 2_900_000  # of a lesson, which with the page stays under 3 MB
_MOST_SETUPS = 12
_STYLES = ("course/page.css", "terms.css")
_SCRIPTS = ("course/climb.js", "course/plot.js", "course/view.js", "course/page.js")
# The page does the work of some tools, and says what it lacks of the others.
_TOOL_NOTES = {
    **dict.fromkeys((None, "inspect", "steps", "merge", "scores", "lessons", "share"), ""),
    "compare": "The other method is a picture made beforehand: only the dashboard runs it.",
    "theory": "On a line, thin curves are other values of τ, and a dashed one is the true density. "
    "The rest of the Theory tool is in the dashboard only.",
}


def _taken(loaded: Loaded, before: Mapping[str, Any]) -> Setup:
    return Setup(loaded.data, {**before, **loaded.settings, **loaded.data.settings})


def _opening(lesson: Lesson, table: Table | None) -> Setup:
    usual = Settings().param.values()
    if name := lesson.settings.get("data"):
        return _taken(load_example(name, starting_values(lesson), usual, ()), usual)
    if table is None:
        raise ValueError("It names no example. Set data in its [settings], or give a --table.")
    return _taken(load_table(new_key(), table, lesson.settings, usual), usual)


def _pressed(setup: Setup, button: Mapping[str, Any]) -> Loaded:
    """What a button leads to in the dashboard."""
    now = dict(setup.values)
    if button.get("data") not in (None, now["data"]):
        return load_example(button["data"], button, now, ())
    if button.keys() & {*DATA_NAMES}:
        return reload_with(setup.data, now, button)
    return Loaded(setup.data, dict(button))


def _reachable(first: Setup, lesson: Lesson) -> Iterator[tuple[Setup, list[dict[str, Any]]]]:
    """Each setup that the buttons lead to in any order, and where each button leads from it."""

    def key(setup: Setup) -> list[Any]:
        names = (*DATA_NAMES, *METHOD_NAMES, *VIEW_NAMES)
        live = setup.live_names
        return [None if name in live else setup.values[name] for name in names]

    setups, keys = [first], [key(first)]
    for setup in setups:
        buttons = []
        for button in lesson.buttons.values():
            target = _taken(loaded := _pressed(setup, button), setup.values)
            if key(target) not in keys:
                setups.append(target)
                keys.append(key(target))
            sets = {name: value for name, value in loaded.settings.items() if name in LIVE_NAMES}
            buttons.append({"setup": keys.index(key(target)), "sets": sets})
        if len(setups) > _MOST_SETUPS:
            raise ValueError(
                f"The buttons lead to over {_MOST_SETUPS} combinations of data and settings other "
                "than q, s and merging. Split the lesson, or let each button set all of them."
            )
        yield setup, buttons


def _as_script(value: Any) -> str:
    def packed(array: np.ndarray) -> Any:
        if np.ndim(array) == 0:
            return array.item()
        deflated = zlib.compress(array.astype(array.dtype.newbyteorder("<")).tobytes())
        return {"type": array.dtype.name.title(), "deflated": base64.b64encode(deflated).decode()}

    # With no "<", users' text cannot end the script that holds it.
    return json.dumps(value, default=packed, separators=(",", ":")).replace("<", r"\u003c")


def _lesson_script(first: Setup, lesson: Lesson) -> str:
    reachable, tool = list(_reachable(first, lesson)), first.values["tool"]
    named = [first.values, *(claim.settings for claim in lesson.claims)]
    named += [button["sets"] for _, buttons in reachable for button in buttons]
    qs = {values["q"] for values in named if "q" in values}
    setups = [computed(setup, qs) | {"buttons": buttons} for setup, buttons in reachable]
    note = _TOOL_NOTES.get(tool)
    content = {
        "words": {key: getattr(lesson, key) for key in ("text", "attempt", "question", "answer")},
        "buttons": list(lesson.buttons),
        "tool": tool,
        "note": f"The {TOOLS[tool].title} tool is in the dashboard only." if note is None else note,
        "start": {name: first.values[name] for name in LIVE_NAMES},
        "setups": setups,
    }
    while len(script := f"openLesson({_as_script(content)})\n") > _MOST_BYTES:
        if all(rung["q"] in qs for setup in setups for rung in setup["rungs"]):
            raise ValueError("The page would take over 3 MB. Use fewer buttons, rows or columns.")
        for setup in setups:
            dropped = [rung["q"] for rung in setup["rungs"] if rung["q"] not in qs][::2]
            setup["rungs"] = [rung for rung in setup["rungs"] if rung["q"] not in dropped]
    return script


def _page(entries: list[dict[str, str]], theme_name: str, lesson_script: str = "") -> str:
    theme = THEMES[theme_name]._asdict()
    colours = {"grey": GREY, "palette": PALETTE, "alike": ALIKE.tolist()}
    course = {"lessons": entries, "theme": theme, "font": FONT, "allTouching": ALL_TOUCHING}
    variables = "".join(f"--ldx-{k}: {value}; " for k, value in (theme | {"font": FONT}).items())
    styles = [f":root {{ {variables}color-scheme: {theme_name} }}", *map(asset, _STYLES)]
    constants = f"const COURSE = {_as_script({**course, **colours})}"
    scripts = [constants, *map(asset, _SCRIPTS), lesson_script]
    return Markup(asset("course/page.html")).format(
        style=Markup("\n".join(styles)),
        script=Markup("\n".join(scripts)),
        key=key_to(KEYED_LAYERS),
        tau=term("τ"),
        **{name: term(name) for name in ("q", "s", "merge", "agreement")},
    )


def single_page(setup: Setup, lesson: Lesson | None) -> str:
    """One file that starts at this setup, with the lesson's words and buttons if there is one."""
    lesson = lesson or NO_LESSON
    setup = setup._replace(values={**setup.values, "tool": lesson.settings.get("tool")})
    entry = {"name": "page", "title": lesson.title or setup.data.title}
    return _page([entry], setup.values["theme"], _lesson_script(setup, lesson))


def site_files(lessons: Mapping[str, Lesson], table: Table | None = None) -> dict[str, str]:
    """The text of each file of a site. Lessons that name no example are about ``table``."""
    files, entries = {}, []
    for number, (name, lesson) in enumerate(lessons.items(), 1):
        try:
            files[name + LESSON_SUFFIX] = _lesson_script(_opening(lesson, table), lesson)
        except ValueError as error:
            raise ValueError(f"Lesson {name!r}: {error}") from error
        title = f"{number}. {lesson.title}"
        entries.append({"name": name, "title": title, "file": name + LESSON_SUFFIX})
    return files | {"index.html": _page(entries, "light")}
