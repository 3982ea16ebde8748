"""Undo, several tables, and clustering a cluster's rows again."""

import numpy as np
import pandas as pd

from ldexplorer import cluster_table, explore
from ldexplorer.ui.state.shelf import MOST_TABLES
from tests.ui.tables import as_csv, blobs


def state_of(app):
    return app.data, app.q, app.s, app.columns, app.names, app.labels.tolist()


def test_every_step_can_be_undone_and_redone():
    app = explore(data="iris")
    steps = [
        lambda: app.param.update(q=0.3),
        lambda: app.param.update(columns=app.columns[2:]),
        lambda: app.param.update(names={0: "setosa"}),
        lambda: app.session.loader.open_upload("t.csv", as_csv(blobs())),
        lambda: app.param.update(s=4),
        lambda: app.param.update(data="faithful"),
    ]
    states = [state_of(app)]
    for step in steps:
        step()
        states.append(state_of(app))
    for state in [*states[-2::-1], states[0]]:
        app.undo()
        assert state_of(app) == state
    for state in [*states[1:], states[-1]]:
        app.redo()
        assert state_of(app) == state
    app.undo()
    app.s = 5
    assert not app.session.history.can_redo


def test_a_drag_is_one_step_and_looking_is_none():
    app = explore(data="iris")
    app.session.dragging = True
    for q in (0.1, 0.2, 0.3):
        app.q = q
    app.session.dragging = False
    app.param.update(window=(4, 6, 2, 4), probe=(5, 3))
    app.undo()
    assert (app.q, app.session.history.can_undo) == (0.05, False)


def test_each_table_keeps_its_settings_and_a_second_upload_spares_the_first():
    app = explore(data="iris", q=0.2, x="petal_width")
    loader, states = app.session.loader, {"iris": state_of(app)}
    for rows in (50, 70):
        loader.open_upload("same name.csv", as_csv(blobs(rows)))
        app.param.update(s=rows // 10, names={1: f"of {rows}"})
        states[app.session.data.key] = state_of(app)
    for key, state in states.items():
        loader.open_shelved(key)
        assert state_of(app) == state
    app.data = "iris"
    assert (app.q, app.x) == (0.2, "petal_width")


def test_the_oldest_table_makes_room_and_the_user_is_told():
    app = explore(data="iris", layers=[])
    for k in range(MOST_TABLES + 1):
        app.session.loader.open_upload(f"{k}.csv", as_csv(blobs(10 + k)))
    assert len(app.session.shelf.own) == MOST_TABLES
    assert "To make room, 0.csv was closed." in app.session.notices


def test_a_clusters_rows_are_clustered_again_with_a_way_back():
    frame = blobs(200)
    frame.loc[1::4, "x"] += 7
    frame.loc[::2] -= 40
    app = explore(frame, q=0.5, s=60, n_clusters=2, scale="none")
    session, before, key = app.session, state_of(app), app.session.data.key
    rows = np.flatnonzero(app.labels == app.labels[1])
    session.loader.open_rows(rows, "Cluster 1")
    part = frame.iloc[1::2].reset_index(drop=True)
    pd.testing.assert_frame_equal(app.frame, part)
    assert np.array_equal(app.labels, cluster_table(part).labels)
    assert app.result.n_clusters == 2
    assert session.shelf.entries[session.data.key].parent == key
    session.loader.open_shelved(key)
    assert state_of(app) == before
