"""Which work belongs to which table."""

import json
from dataclasses import replace

from ldexplorer.tables import read_table
from ldexplorer.ui.state.shelf import MOST_TABLES
from ldexplorer.ui.state.source import Source
from ldexplorer.ui.state.store import bytes_of, key_today, note_on, reader_of, served_key
from tests.ui.driving import showing
from tests.ui.tables import as_csv, blobs

FILE = Source("t.csv", as_csv(blobs(40)))


def read_with(session, **options):
    session.loader.open_table(replace(FILE, options=options), {"q": 0.3, "s": 9})
    assert session.error == ""
    return session.data.key


def test_each_reading_has_its_own_work_and_names_follow_only_the_same_rows():
    session = showing(FILE, names={0: "first"}, layers=[])
    plain = session.data.key
    assert read_with(session, missing=("-9",)) != plain
    assert session.settings.names == {0: "first"}
    key = read_with(session, header=2)
    assert session.settings.names == {}
    note = json.loads(json.dumps(note_on(key, session.shelf.entries[key])))
    assert (
        reader_of(note, bytes_of(session.shelf.entries[key].table)).key
        == key_today(note, None)
        == key
    )
    session.loader.open_shelved(plain)
    assert (session.settings.names, session.settings.s) == ({0: "first"}, 20)


def test_tries_at_reading_a_file_push_out_no_other_table():
    session = showing(blobs(30), layers=[])
    other = session.data.key
    for k in range(MOST_TABLES + 1):
        read_with(session, missing=(f"-9{k}",))
        session.settings.names = {0: "carried along"}
    assert session.shelf.entries[session.data.key].title == "t.csv (missing -912)"
    assert (other in session.shelf.own, len(session.shelf.own)) == (True, MOST_TABLES)


def test_a_served_frame_is_known_by_its_cells():
    one, same, other = (served_key(read_table(f)) for f in (blobs(9), blobs(9), blobs(9) + 1))
    assert one == same != other
    assert key_today({"key": "served", "settings": "{}"}, one) == one  # as release 0.2.0 kept it


def test_kept_settings_that_clash_give_way_and_the_names_stay():
    session = showing(FILE, names={0: "first"}, layers=[])
    key = session.data.key
    clashing = session.shelf.settings_of(key) | {"metric": "manhattan", "depth": "simplicial"}
    session.loader.open_example("iris", {})
    session.shelf.remember(key, clashing)
    session.loader.open_shelved(key)
    assert (session.data.key, session.error, session.settings.names) == (key, "", {0: "first"})
    assert "chosen afresh" in session.notices[0]
