"""Lessons as plain TOML files: the ones that come with the package, and a teacher's own."""

import tomllib
from collections.abc import Mapping
from copy import deepcopy
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from ldexplorer.analysis.internal import Keywords
from ldexplorer.ui.state.catalogue import TOOLS
from ldexplorer.ui.state.settings import Settings, accepted

FORMAT = 1
OWN = "own"  # what ``Settings.lesson`` holds for a lesson that came from a file
MOST_BYTES = 100_000
MEASURES = (
    "clusters", "true_clusters", "sizes", "modes", "agreement", "tau", "rows", "columns",
    "spreads", "zero_depth", "count", "depth", "steps", "cluster",
    "kernel_clusters", "kernel_agreement",
)  # fmt: skip

_PROSE = ("title", "text", "try", "question", "answer")
_CLAIM_KEYS = ("says", "measure", "equals", "within", "settings")
# The reader's own choices, and what an example's preset decides where a lesson does not.
_NOT_RESET = ("name", "lesson", "theme", "present", "controls")
_OF_THE_EXAMPLE = ("data", "columns", "classes", "scale", "q", "s", "transforms", "gaps")


class Claim(NamedTuple):
    says: str
    measure: str
    equals: float | list[float]
    within: float
    settings: Mapping[str, Any]


class Lesson(NamedTuple):
    title: str
    text: str
    attempt: str
    question: str
    answer: str
    settings: Mapping[str, Any]
    buttons: Mapping[str, Mapping[str, Any]]
    claims: tuple[Claim, ...]


def read_lesson(content: bytes) -> Lesson:
    """Raises ``ValueError`` with what is wrong and how to mend it."""
    if len(content) > MOST_BYTES:
        raise ValueError(f"A lesson file has at most {MOST_BYTES:,} bytes. Choose a .toml file.")
    try:
        file = tomllib.loads(content.decode("utf-8-sig"))
    except UnicodeDecodeError:
        raise ValueError("A lesson file is text in UTF-8. Save it in that encoding.") from None
    except (ValueError, RecursionError) as error:
        raise ValueError(f"The lesson is not valid TOML: {error!s:.200}.") from None
    if "format" not in file:
        raise ValueError(f"The lesson gives no format. Start it with the line: format = {FORMAT}")
    if file["format"] != FORMAT:
        raise ValueError(
            f"The lesson has format {file['format']!r:.20}, but this release reads format "
            f"{FORMAT}. Correct it, or upgrade ldexplorer."
        )
    _only(file, ("format", *_PROSE, "settings", "buttons", "claims"), "The lesson")
    title, text, attempt, question, answer = (_text(file, key, "The lesson") for key in _PROSE)
    settings = _settings(file.get("settings", {}), "[settings]")
    buttons = {
        label: _settings(values, f"The button {label!r:.40}")
        for label, values in _table(file.get("buttons", {}), "[buttons]").items()
    }
    if not isinstance(claims := file.get("claims", []), list):
        raise ValueError("claims must be a list. Start each claim with the line [[claims]].")
    checked = tuple(_claim(claim, f"Claim {k + 1}", settings) for k, claim in enumerate(claims))
    return Lesson(title, text, attempt, question, answer, settings, buttons, checked)


def _table(value: Any, where: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError(f"{where} must be a table of names and values, such as {{ q = 0.1 }}.")
    return value


def _only(table: Mapping[str, Any], known: tuple[str, ...], where: str) -> None:
    for key in table:
        if key not in known:
            raise ValueError(f"{where} has an unknown key {key!r:.40}. Use {', '.join(known)}.")


def _text(table: Mapping[str, Any], key: str, where: str) -> str:
    if not isinstance(text := table.get(key), str) or not text.strip():
        raise ValueError(f'{where} needs some text for {key}. Add a line such as: {key} = "…"')
    return " ".join(text.split())


def _settings(table: Any, where: str) -> dict[str, Any]:
    # TOML has no null, so false switches off a setting whose default is None.
    usual = Settings.param.objects(False)
    wanted = {
        name: None if value is False and name in usual and usual[name].default is None else value
        for name, value in _table(table, where).items()
    }
    values, notes = accepted(wanted)
    if "lesson" in values:
        notes.append("A lesson cannot set lesson.")
    if values.get("tool") not in (None, *TOOLS):
        notes.append(f"tool must be one of {', '.join(TOOLS)}.")
    if notes:
        raise ValueError(f"{where}: {notes[0].replace(', so it was ignored', '')} Correct it.")
    return values


def _claim(table: Any, where: str, preset: Mapping[str, Any]) -> Claim:
    _only(_table(table, where), _CLAIM_KEYS, where)
    if (measure := table.get("measure")) not in MEASURES:
        raise ValueError(f"{where} needs a measure. Choose from {', '.join(MEASURES)}.")
    equals, within = table.get("equals"), table.get("within", 0)
    numbers = [*(equals if isinstance(equals, list) else [equals]), within]
    if not all(type(number) in (int, float) and abs(number) < 1e300 for number in numbers):
        raise ValueError(f"{where} needs a number or a list for equals, and a number for within.")
    settings = _settings(table.get("settings", {}), where)
    if "data" not in {**preset, **settings}:
        raise ValueError(f"{where} has no data to be checked on. Name an example in [settings].")
    return Claim(_text(table, "says", where), measure, table["equals"], within, settings)


@cache
def lessons() -> dict[str, Lesson]:
    """The package's lessons in teaching order. The file ``3-climbing.toml`` is "climbing"."""
    folder = Path(__file__).parents[1] / "lessons"
    paths = sorted(folder.glob("*.toml"), key=lambda path: int(path.stem.split("-")[0]))
    return {path.stem.split("-", 1)[1]: read_lesson(path.read_bytes()) for path in paths}


def starting_values(lesson: Lesson) -> dict[str, Any]:
    """The preset over the defaults, so that nothing left from earlier changes the picture."""
    usual = Settings().param.values()
    kept = {*_NOT_RESET, *_OF_THE_EXAMPLE, *Keywords.SPACE}
    return {k: v for k, v in usual.items() if k not in kept} | deepcopy(dict(lesson.settings))


def preset_under(wanted: Mapping[str, Any]) -> dict[str, Any]:
    """What a named lesson adds to the settings of a link: nothing if that names other data."""
    lesson = lessons().get(wanted.get("lesson") or "")
    if lesson is None or wanted.get("data") not in (None, lesson.settings["data"]):
        return {}
    return deepcopy(dict(lesson.settings))
