"""Kept work opens whole, although its file is now read differently."""

import base64
import json
from pathlib import Path

import pytest

from ldexplorer.tables.reading._text import body
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.state.settings import Settings
from ldexplorer.ui.state.source import Source
from ldexplorer.ui.state.store import bytes_of, entry_from, note_on, reader_of
from ldexplorer.ui.tools.data.reading import revise_column
from tests.ui.driving import showing
from tests.ui.tables import blobs

OLD = json.loads(Path(__file__).with_name("store-0.2.0-files.json").read_text("utf-8"))
NOTES = {note["title"]: note for note in OLD["notes"]}


def old_file(title):
    return base64.b64decode(OLD["tables"][NOTES[title]["key"]]["blob"])


def reopened(note, content):
    """A new session, which is given a note, and its bytes when it asks."""
    session = Session(Settings())
    session.size, key = (300, 200), note["key"]
    session.shelf.entries = {key: entry_from(note)}
    session.loader.fetch = lambda _: session.loader.open_table(
        reader_of(note, content), session.shelf.settings_of(key), (), key
    )
    if content:
        session.loader.open_shelved(key)
    assert session.error == ""
    return session


def kept(session):
    entry = session.shelf.entries[session.data.key]
    return note_on(session.data.key, entry), bytes_of(entry.table)


def work(session):
    return session.scene.found.labels.tolist(), list(session.scene.names)


def old_work(title):
    return OLD["labels"][title], OLD["names"][title]


@pytest.mark.parametrize("title", NOTES)
def test_work_of_release_0_2_0_opens_whole_and_is_kept_again(title):
    session = reopened(NOTES[title], old_file(title))
    assert work(session) == old_work(title)
    differs = title != "own_output.csv"
    assert any("differently" in notice for notice in session.notices) == differs
    assert len(session.shelf.own) == 1 + differs
    assert work(reopened(*kept(session))) == old_work(title)


def test_the_new_reading_starts_afresh_and_the_earlier_work_stays():
    note, content = NOTES["subtotals.csv"], old_file("subtotals.csv")
    session = reopened(note, content)
    earlier = session.data.key
    assert "it has 120 rows, where it had 132" in session.notices[0]
    session.loader.open_upload("subtotals.csv", content)
    assert (len(session.data.table.frame), session.settings.names) == (120, {})
    assert "subtotals.csv, as read before" in session.notices[0]
    session.loader.open_shelved(earlier)
    assert work(session) == old_work("subtotals.csv")


def test_a_file_of_which_only_the_note_was_kept_gets_its_work_when_it_is_sent_again():
    session = reopened(NOTES["response_row.csv"] | {"version": None}, None)
    session.loader.open_upload("response_row.csv", old_file("response_row.csv"))
    assert work(session) == old_work("response_row.csv")


@pytest.mark.parametrize("has_bytes", [True, False])
def test_a_later_reader_cannot_move_the_names_of_today(monkeypatch, has_bytes):
    source = Source("subtotals.csv", old_file("subtotals.csv"))
    session = showing(source)
    session.settings.names = {100: "late"}
    note, content = kept(session)
    monkeypatch.setattr(body, "subtotals", lambda grid, layout, rows: rows % 11 < 2)
    if has_bytes:
        later = reopened(note, content)
        assert work(later) == work(session)
        assert later.data.table.frame.equals(session.data.table.frame)
    else:
        later = reopened(note | {"version": None}, None)
        later.loader.open_upload(source.name, source.content)
        assert later.settings.names == {}
        assert "'late' (row 100)" in later.notices[0]
    assert "differently" in later.notices[0]


@pytest.mark.parametrize("has_bytes", [True, False])
def test_revising_a_column_keeps_one_entry_which_opens_as_revised(has_bytes):
    session = showing(blobs(60))
    source, first = session.data.table.source, session.settings.columns[0]
    session.settings.names = {3: "mine"}
    revise_column(session, first, "rename", "length")
    revise_column(session, "length", "kinds", "bounded")
    assert [entry.title for entry in session.shelf.own.values()] == ["t.csv"]
    note, content = kept(session)
    later = reopened(note, content) if has_bytes else reopened(note | {"version": None}, None)
    if not has_bytes:
        later.loader.open_upload(source.name, source.content)
    assert later.data.table.kinds["length"] == "bounded"
    assert work(later) == work(session)
    assert not any("differently" in notice for notice in later.notices)
