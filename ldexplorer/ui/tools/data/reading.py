"""The Table tool's page for how a file was read, and for reading it in another way."""

import codecs
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import panel as pn
from markupsafe import Markup

from ldexplorer.analysis.internal import PREPARING_NAMES, SPACE_NAMES
from ldexplorer.tables import Table, read_table
from ldexplorer.tables.internal import KINDS, Use, renamed_settings
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.state.settings import METHOD_NAMES
from ldexplorer.ui.state.shelf import NOTHING_BY_HAND
from ldexplorer.ui.state.source import Source, source_of
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.cells import rows_table
from ldexplorer.ui.widgets.markup import Text, choices, element, group, paragraphs
from ldexplorer.ui.widgets.menus import COLUMN_SETTINGS, Menu
from ldexplorer.ui.widgets.view import View

_ENCODINGS = ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "cp932", "gb18030", "mac_roman")
_DELIMITERS = (",", ";", "\t", "|", "whitespace", "aligned", "none")
# option: (label, a line of help, values on offer)
_OVERRIDES: dict[str, tuple[str, str, tuple[Any, ...]]] = {
    "sheet": ("Sheet", "Or table, of several.", ()),
    "encoding": ("Encoding", "If letters look wrong.", _ENCODINGS),
    "delimiter": ("Delimiter", "Between cells.", _DELIMITERS),
    "decimal": ("Decimal mark", "As in 1.5 or 1,5.", (".", ",")),
    "header": ("Header", "The line of names.", ("none", 1, 2, 3, 4, 5)),
    "missing": ("Missing values", "Such as -999; n.d.", (("-999",), ("-99",), ("0",))),
    "block": ("Block", "Of several tables in one.", (1, 2, "all")),
    "transpose": ("Layout", "If items run across.", (True,)),
    "wide": ("Long table", "Subject, quantity, value.", (True,)),
}
_OF_WORKBOOKS = ("sheet", "decimal", "header", "missing", "block")
_OPTIONS_OF = {
    "text": ("encoding", "delimiter", "decimal", "header", "missing", "block"),
    "json": ("sheet", "missing"),
    **dict.fromkeys(("arff", "sas"), ("encoding", "missing")),
    **dict.fromkeys(("xlsx", "xls", "ods"), _OF_WORKBOOKS),
}
_SWITCHES = {"transpose": "Swap rows and columns", "wide": "Spread it wide"}
_WORKBOOK_STARTS = (b"PK", b"\xd0\xcf\x11\xe0")
_SIGNS = {",": "comma", ";": "semicolon", "\t": "tab", ".": "point", "whitespace": "spaces"}
_FIRST_ROWS, _FIRST_LINES, _MOST_CHOICES = 5, 12, 6
_OTHER = object()


def titled(option: str, value: Any) -> str:
    """A value of one of ``read_table``'s options, in words."""
    if option == "missing":
        more = f" and {len(value) - 2} more" * (len(value) > 2)
        return f"also {'; '.join(value[:2])}{more}" if value else "the usual only"
    if option in _SWITCHES:
        return _SWITCHES[option] if value else "As written"
    if option == "header" and value != "none":
        return f"line {value}"
    return _SIGNS.get(value, value) if option in ("delimiter", "decimal") else str(value)


def typed_value(option: str, text: str) -> Any:
    """What a user's typing means for an option; None leaves it to be detected."""
    if option == "missing":
        return tuple(word.strip() for word in text.split(";") if word.strip()) or None
    if option in ("header", "block") and text.strip().isdecimal() and len(text) < 12:
        return int(text)
    return (text if option in ("delimiter", "sheet") else text.strip()) or None


def first_lines(source: Source, encoding: str | None) -> list[str]:
    """The start of a text file, numbered as the header option counts; nothing for any other."""
    start, text = source.content[:20_000], "\0"
    marked = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    with suppress(LookupError, ValueError):
        text = start.decode(encoding or ("utf-16" if marked else "utf-8"), "replace")
    if "\0" in text or not text.strip():
        return []
    lines = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip().split("\n")
    return [f"{k:>2}  {line[:200]}" for k, line in enumerate(lines[:_FIRST_LINES], 1)]


def in_hand(session: Session) -> tuple[Source | None, Table | None]:
    """The file that the tool is about: one that was just refused, or else the one on show."""
    if (refusal := session.refusal) is not None and refusal.source is not None:
        return refusal.source, refusal.table
    table = None if session.data is None else session.data.table
    return source_of(table), table


def read_again(session: Session, option: str, value: Any) -> None:
    source, table = in_hand(session)
    if source is None:
        return
    options = {k: v for k, v in {**source.options, option: value}.items() if v is not None}
    if option not in ("decimal", "missing"):  # the columns may be others now
        options = {k: v for k, v in options.items() if k not in ("rename", "kinds")}
    wanted = {}
    if session.refusal is None and table is not None:
        if session.settings.scale != "auto":
            wanted["scale"] = session.settings.scale
        if option in ("decimal", "missing"):  # these leave the names as they are
            wanted |= {name: getattr(session.settings, name) for name in (*COLUMN_SETTINGS, "gaps")}
            if session.settings.columns != table.features:
                wanted["columns"] = session.settings.columns
    session.loader.open_table(replace(source, options=options), wanted)


def revise_column(session: Session, column: str, option: str, value: str) -> None:
    """Give a column of the table in hand another name or kind."""
    source, table = in_hand(session)
    if table is None or column not in table.frame:
        return
    wanted: dict[str, Any] = {}
    if session.refusal is None and option == "rename":
        names = (*PREPARING_NAMES, *SPACE_NAMES, *METHOD_NAMES, "x", "y", "colour", "colour_column")
        now = {name: getattr(session.settings, name) for name in (*names, *NOTHING_BY_HAND)}
        wanted = renamed_settings(now, {column: value})
    elif session.refusal is None:
        use, chosen = KINDS[value].use, set(session.settings.columns)
        stays = use is Use.MEASURE or (use is Use.ANSWER and column in chosen)
        columns = [name for name in table.frame if (stays if name == column else name in chosen)]
        now = {k: getattr(session.settings, k) for k in ("weights", "known", *NOTHING_BY_HAND)}
        wanted = {k: v for k, v in now.items() if v != column} | {"columns": columns}
    if source is None:
        options: dict[str, Any] = {option: {column: value}}
        key = session.data.key if session.data and not session.data.example else None
        session.loader.open_table(partial(read_table, table, **options), wanted, key=key)
    else:  # The options go by the names in the file.
        first = {new: old for old, new in source.options.get("rename", {}).items()}
        given = {**source.options.get(option, {}), first.get(column, column): value}
        revised = replace(source, options={**source.options, option: given})
        session.loader.open_table(revised, wanted)


class _Override:
    """A menu of likely values, whose last entry opens a box for typing any other."""

    def __init__(self, option: str, choose: Callable[[Any], None]) -> None:
        label, help, self._usual = _OVERRIDES[option]
        self._option, self._choose = option, choose
        self._menu = Menu(label, help, self._chosen)
        self._entry = controls.styled(
            pn.widgets.TextInput, "Then press Enter.", label=f"Other {option}", max_length=200
        )
        self._entry.param.watch(self._typed, "value")
        self.layout = controls.column(self._menu.widget, self._entry, styles={"gap": "0.2em"})

    def _chosen(self, value: Any) -> None:
        self._entry.visible = value is _OTHER
        if value is not _OTHER:
            self._choose(value)

    def _typed(self, event: Any) -> None:
        if event.new:
            self._choose(typed_value(self._option, event.new))

    def show(self, given: Any, detected: Any, offered: Iterable[Any]) -> None:
        option, given = self._option, tuple(given) if isinstance(given, list) else given
        found = f"Auto: {titled(option, detected)}" if detected and not given else "Auto"
        found = "As written" if option in _SWITCHES else found
        values = dict.fromkeys(value for value in (*self._usual, *offered, given) if value)
        entries = [(found, None), *((titled(option, value), value) for value in values)]
        if option not in ("decimal", *_SWITCHES):
            entries.append(("Other…", _OTHER))
        self._menu.fill(entries, given)
        self._entry.param.update(visible=False, value="")


class ReadingPage(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._questions = Text(on_click=self._answer, css=["tables.css"])
        self._rows, self._notes = Text(css=["tables.css"]), Text(css=["tables.css"])
        self._overrides = {
            option: _Override(option, partial(read_again, session, option)) for option in _OVERRIDES
        }
        self._grid = controls.column(
            *(override.layout for override in self._overrides.values()),
            styles={"display": "grid", "grid-template-columns": "1fr 1fr", "gap": "0.4em 0.6em"},
        )
        self._answers: dict[str, tuple[str, Any]] = {}
        self._sheets: tuple[str, ...] = ()
        self._content: bytes | None = None
        self.layout = controls.column(self._questions, self._rows, self._grid, self._notes)

    def show(self) -> None:
        source, table = in_hand(self.session)
        self._show_questions(source, table)
        self._show_overrides(source, table)
        rows = notes = lines = Markup()
        if table is not None:
            first = range(min(_FIRST_ROWS, len(table.frame)))
            rows = rows_table(table, first)
            asked = tuple(ambiguity.reason for ambiguity in table.ambiguities if source)
            notes = paragraphs((note for note in table.notes if not note.startswith(asked)), "")
        if source is None and (data := self.session.data) is not None:
            given = "It did not come from a file here, so there is nothing to override."
            notes += paragraphs([f"Data: {data.example.credit}." if data.example else given])
        elif source is not None:
            if table is not None:
                rows = paragraphs([f"Read as {table.detected}."], "") + rows
            if text := first_lines(source, table.detected.encoding if table else None):
                template = Markup('<h3>The first lines as written</h3><pre tabindex="0">{}</pre>')
                lines = template.format("\n".join(text))
        self._rows.show(rows or lines)
        self._notes.show(notes + lines if rows else notes)

    def _show_questions(self, source: Source | None, table: Table | None) -> None:
        self._answers, shown = {}, Markup()
        for k, ambiguity in enumerate(table.ambiguities if source and table else ()):
            option, values = ambiguity.option, ambiguity.choices[:_MOST_CHOICES]
            answers = {f"{k}.{j}": (option, value) for j, value in enumerate(values)}
            self._answers |= answers
            titles = ((key, f"{option}: {titled(*answer)}") for key, answer in answers.items())
            shown += group("alert", element("p", ambiguity.reason), choices(titles, f"{k}.0"))
        self._questions.show(shown)

    def _answer(self, key: str) -> None:
        if key in self._answers:
            read_again(self.session, *self._answers[key])

    def _show_overrides(self, source: Source | None, table: Table | None) -> None:
        self._grid.visible = source is not None
        if source is None:
            self._content = None
            return
        # A refused reading knows no sheets, so those from an earlier one of the file are kept.
        if table is not None or source.content is not self._content:
            self._content, self._sheets = source.content, table.detected.sheets if table else ()
        if table is not None:
            options = _OPTIONS_OF.get(table.detected.format, ("missing",))
        elif source.content.startswith(_WORKBOOK_STARTS):
            options = ("sheet", *_OPTIONS_OF["text"])  # a zip may hold either
        else:
            options = _OPTIONS_OF["text"]
        for option, override in self._overrides.items():
            offered: list[Any] = list(self._sheets) if option == "sheet" else []
            for ambiguity in table.ambiguities if table else ():
                offered += ambiguity.choices if ambiguity.option == option else ()
            is_usual = option in (*options, *source.options, "transpose")
            override.layout.visible = is_usual or bool(offered)
            detected = getattr(table.detected, option, None) if table else None
            override.show(source.options.get(option), detected, offered)
