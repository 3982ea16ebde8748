"""The Table tool's page for how a file was read, and for reading it in another way."""

import codecs
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from markupsafe import Markup

from ldexplorer.analysis.internal import Keywords
from ldexplorer.tables import Ambiguity, Table, read_table
from ldexplorer.tables.internal import KINDS, Use, renamed_settings
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.state.settings import METHOD_NAMES, values_of
from ldexplorer.ui.state.shelf import NOTHING_BY_HAND
from ldexplorer.ui.state.source import Source, naming_options, source_of
from ldexplorer.ui.widgets.cells import rows_table
from ldexplorer.ui.widgets.choices import COLUMN_SETTINGS
from ldexplorer.ui.widgets.markup import Form, element, field, group, paragraphs

_ENCODINGS = ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "cp932", "gb18030", "mac_roman")
_DELIMITERS = (",", ";", "\t", "|", "whitespace", "aligned", "none")
# option: (label, a line of help, values on offer)
_OVERRIDES: dict[str, tuple[str, str, tuple[Any, ...]]] = {
    "sheet": ("Sheet", "Which one to read.", ()),
    "encoding": ("Encoding", "If letters look wrong.", _ENCODINGS),
    "delimiter": ("Delimiter", "Between cells.", _DELIMITERS),
    "decimal": ("Decimal mark", "As in 1.5 or 1,5.", (".", ",")),
    "header": ("Header", "The line of names.", ("none", 1, 2, 3, 4, 5)),
    "missing": ("Missing values", "Such as -999; n.d.", (("-999",), ("-99",), ("0",))),
    "block": ("Block", "Which table on the sheet.", (1, 2, "all")),
    "transpose": ("Layout", "If each column is a case.", (True,)),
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
_ENTRY = Markup(
    '<label>Other {0}<input type="text" class="bk-input" maxlength="200" aria-label="Other {0}" '
    'data-action="typed" data-value="{0}:"></label><div class="help">Then press Enter.</div>'
)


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
        options = naming_options(options)
    wanted = {}
    if session.refusal is None and table is not None:
        if session.settings.scale != "auto":
            wanted["scale"] = session.settings.scale
        if option in ("decimal", "missing"):  # these leave the names as they are
            wanted |= values_of(session.settings, (*COLUMN_SETTINGS, "gaps"))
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
        names = (*Keywords.PREPARING, *Keywords.SPACE, *METHOD_NAMES, *NOTHING_BY_HAND)
        now = values_of(session.settings, (*names, "x", "y", "colour", "colour_column"))
        wanted = renamed_settings(now, {column: value})
    elif session.refusal is None:
        use, chosen = KINDS[value].use, set(session.settings.columns)
        stays = use is Use.MEASURE or (use is Use.ANSWER and column in chosen)
        columns = [name for name in table.frame if (stays if name == column else name in chosen)]
        now = values_of(session.settings, ("weights", "known", *NOTHING_BY_HAND))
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


class ReadingPage:
    def __init__(self, session: Session) -> None:
        self._session = session
        self.form = Form({"typed": self._take_typed}, "tables.css")
        self._sheets: tuple[str, ...] = ()
        self._content: bytes | None = None  # of the file that has those sheets

    def show(self, typing: str | None = None) -> None:
        """``typing`` is the option for which the user has asked to type a value."""
        (source, table), data = in_hand(self._session), self._session.data
        questions = rows = overrides = notes = lines = Markup()
        if table is not None:
            rows = rows_table(table, range(min(_FIRST_ROWS, len(table.frame))))
            asked = tuple(ambiguity.reason for ambiguity in table.ambiguities if source)
            notes = paragraphs((note for note in table.notes if not note.startswith(asked)), "")
        if source is not None:
            overrides = group("fields", *self._overrides(source, table, typing))
            if table is not None:
                questions = Markup().join(map(self._question, table.ambiguities))
                rows = paragraphs([f"Read as {table.detected}."], "") + rows
            if text := first_lines(source, table.detected.encoding if table else None):
                lines = element("h3", "The first lines as written")
                lines += element("pre", "\n".join(text), tabindex=0)
        elif data is not None:
            self._content = None
            given = "It did not come from a file here, so there is nothing to override."
            notes += paragraphs([f"Data: {data.example.credit}." if data.example else given])
        above, below = (rows, notes + lines) if rows else (lines, notes)
        self.form.show(group("stack", group("", questions, above), overrides, group("", below)))

    def _question(self, ambiguity: Ambiguity) -> Markup:
        option, answers = ambiguity.option, []
        for k, value in enumerate(ambiguity.choices[:_MOST_CHOICES]):
            name, title = f"{option} {value}", f"{option}: {titled(option, value)}"
            answer = partial(read_again, self._session, option, value)
            answers.append(self.form.button(name, title, answer, aria_pressed=k == 0))
        return group("alert", element("p", ambiguity.reason), group("buttons", *answers))

    def _overrides(self, source: Source, table: Table | None, typing: Any) -> Iterator[Markup]:
        """Menus of likely values, whose last entry opens a box for typing any other."""
        # A refused reading knows no sheets, so those from an earlier one of the file are kept.
        if table is not None or source.content is not self._content:
            self._content, self._sheets = source.content, table.detected.sheets if table else ()
        if table is not None:
            options = _OPTIONS_OF.get(table.detected.format, ("missing",))
        elif source.content.startswith(_WORKBOOK_STARTS):
            options = ("sheet", *_OPTIONS_OF["text"])  # a zip may hold either
        else:
            options = _OPTIONS_OF["text"]
        for option, (label, help, usual) in _OVERRIDES.items():
            offered: list[Any] = list(self._sheets) if option == "sheet" else []
            for ambiguity in table.ambiguities if table else ():
                offered += ambiguity.choices if ambiguity.option == option else ()
            if offered or option in (*options, *source.options, "transpose"):
                given = source.options.get(option)
                given = tuple(given) if isinstance(given, list) else given
                detected = getattr(table.detected, option, None) if table and not given else None
                entries = _entries(option, detected, (*usual, *offered, given))
                chosen, box = (_OTHER, _ENTRY.format(option)) if option == typing else (given, "")
                menu = self.form.menu(label, entries, chosen, partial(self._choose, option))
                yield field(menu, help, box)

    def _choose(self, option: str, value: Any) -> None:
        if value is _OTHER:
            self.show(typing=option)
        else:
            read_again(self._session, option, value)

    def _take_typed(self, entry: str) -> None:
        option, _, text = entry.partition(":")
        if text and option in _OVERRIDES:
            read_again(self._session, option, typed_value(option, text))


def _entries(option: str, detected: Any, values: Iterable[Any]) -> Iterator[tuple[Any, str]]:
    automatic = f"Auto: {titled(option, detected)}" if detected else "Auto"
    yield None, "As written" if option in _SWITCHES else automatic
    yield from ((value, titled(option, value)) for value in dict.fromkeys(values) if value)
    if option not in ("decimal", *_SWITCHES):
        yield _OTHER, "Other…"
