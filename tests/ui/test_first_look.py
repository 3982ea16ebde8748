"""What is on show while a slow automatic choice is made."""

import asyncio
import threading

import numpy as np
import panel as pn
import pytest

from ldexplorer import cluster_table, explore
from ldexplorer.ui.shell.readouts import Readouts
from ldexplorer.ui.shell.sidebar import Sidebar
from ldexplorer.ui.state import frames, loader, loading
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.state.settings import Settings
from ldexplorer.ui.widgets.markup import Form
from tests.made_up import factor_groups
from tests.ui.driving import opened, parts
from tests.ui.tables import as_csv, blobs


class Visit:
    """A dashboard whose automatic choices wait until ``finish``."""

    def __init__(self, monkeypatch, source=None, **settings):
        self.app = explore(source, layers=["points"], **settings)
        self.session, self.error, self._may_choose = self.app.session, None, threading.Event()
        monkeypatch.setattr(loader, "BLINK", 0)
        monkeypatch.setattr(loading, "cluster_table", self._cluster)

    def _cluster(self, table, **settings):
        if settings["q"] == "auto":
            assert self._may_choose.wait(120)
            if self.error:
                raise ValueError(self.error)
        return cluster_table(table, **settings)

    async def until(self, condition):
        async with asyncio.timeout(120):
            while not condition():
                await asyncio.sleep(0.005)

    async def first_look(self):
        await self.until(lambda: self.session.scene.data.is_first_look)
        return self.session.scene

    async def upload(self, frame):
        self.session.loader.open_upload("t.csv", as_csv(frame))
        return await self.first_look()

    async def finish(self):
        self._may_choose.set()
        await self.until(lambda: all(job.is_idle for job in self.session.scheduler.jobs))
        assert not self.session.scene.data.is_first_look


def test_an_upload_is_shown_at_once_and_only_the_answer_is_remembered(monkeypatch):
    visit, frame = Visit(monkeypatch, data="iris", names={0: "setosa"}), factor_groups(300, 20)[0]
    app, session = visit.app, visit.session
    heading, profile = parts(Readouts(session).status, Form)[0], opened(session, "profile").form

    async def main():
        before = profile.html
        scene = await visit.upload(frame)
        assert (len(scene.xy), scene.request.axes_in_use) == (300, "components")
        assert "first look" in heading.html
        assert (any(scene.names), profile.html) == (False, before)
        assert (session.shelf.own, session.history.can_undo) == ({}, False)
        await visit.finish()

    asyncio.run(main())
    assert "first look" not in heading.html
    assert session.scene.projection.is_map
    assert np.array_equal(session.scene.found.labels, cluster_table(as_csv(frame)).labels)
    app.undo()
    assert (app.data, app.names, session.history.can_undo) == ("iris", {0: "setosa"}, False)


def test_a_slider_moves_the_first_look_and_outranks_the_choice(monkeypatch):
    visit = Visit(monkeypatch, data="iris")

    async def main():
        first = await visit.upload(blobs(200))
        visit.session.editing.coarser()
        visit.app.q = 0.123
        await visit.until(lambda: visit.session.scene.result.q == 0.123)
        assert visit.session.scene.data is first.data
        await visit.finish()

    asyncio.run(main())
    assert (visit.app.q, visit.session.scene.result.q, visit.app.edits) == (0.123, 0.123, None)
    assert visit.app.s == cluster_table(as_csv(blobs(200))).result.s


def test_other_columns_get_a_first_look(monkeypatch):
    visit = Visit(monkeypatch, factor_groups(300, 6)[0])
    columns = visit.app.columns[:3]

    async def main():
        visit.app.columns = columns
        assert (await visit.first_look()).data.features.columns == columns
        await visit.finish()

    asyncio.run(main())
    assert visit.session.scene.data.features.columns == columns


@pytest.mark.parametrize("ending", ["cancel", "undo", "error"])
def test_with_no_answer_the_earlier_picture_comes_back(monkeypatch, ending):
    visit = Visit(monkeypatch, data="iris", names={0: "setosa"})
    session, before = visit.session, visit.session.scene

    async def main():
        await visit.upload(blobs(200))
        visit.error = "No good."
        {"cancel": session.cancel, "undo": visit.app.undo, "error": lambda: None}[ending]()
        await visit.finish()

    asyncio.run(main())
    assert (session.scene.data, session.scene.names) == (before.data, before.names)
    assert (session.shelf.own, session.error) == ({}, "No good." if ending == "error" else "")


def test_cancelling_before_new_data_is_drawn_keeps_the_names_of_the_data_on_show():
    app = explore(data="iris", names={0: "setosa"})
    app.session.frames.redraw = lambda: None  # as while a map is laid out
    app.session.loader.open_upload("t.csv", as_csv(blobs(50)))
    app.session.cancel()
    assert (app.data, app.names) == ("iris", {0: "setosa"})


def test_the_colours_of_the_answer_do_not_depend_on_a_first_look(monkeypatch):
    frame = factor_groups(400, 6, groups=6, seed=2)[0]
    at_once = explore(as_csv(frame), layers=["points"]).session.scene
    visit = Visit(monkeypatch, data="iris", q=0.01, s=3)

    async def main():
        await visit.upload(frame)
        await visit.finish()

    asyncio.run(main())
    assert np.array_equal(visit.session.scene.slots, at_once.slots)


def test_an_examples_n_and_seed_leave_with_its_picture(monkeypatch):
    visit = Visit(monkeypatch)
    [row] = [item for item in Sidebar(visit.session).items if parts(item, pn.widgets.IntInput)]

    async def main():
        assert row.visible
        await visit.upload(factor_groups(300, 4)[0])
        assert not row.visible
        await visit.finish()

    asyncio.run(main())
    assert not row.visible


def test_on_a_first_launch_the_first_picture_does_not_wait_for_the_basins(monkeypatch):
    monkeypatch.setattr(frames, "is_compiling", lambda: True)
    session, scenes = Session(Settings()), []
    session.param.watch(lambda change: scenes.append(change.new), "scene")

    async def main():
        session.loader.open_example("fountain", {})
        async with asyncio.timeout(120):
            while not scenes or session.is_behind:
                await asyncio.sleep(0.005)

    asyncio.run(main())
    assert [scene.basins is None for scene in scenes] == [True, False]
    assert np.array_equal(scenes[0].surface.density, scenes[1].surface.density)
