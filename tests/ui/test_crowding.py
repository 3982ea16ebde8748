import asyncio
import threading
import time

from ldexplorer.ui.state import frames as drawing
from ldexplorer.ui.state.jobs import Job, Scheduler
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.state.settings import Settings


def test_a_crowd_gets_drafts_with_the_same_clusters_and_then_sharp_pictures(monkeypatch):
    sessions = [Session(Settings()) for _ in range(7)]
    frames = [[] for _ in sessions]
    for session, seen in zip(sessions, frames, strict=True):
        session.loader.open_example("faithful", {})
        session.param.watch(lambda event, seen=seen: seen.append(event.new), "scene")
    monkeypatch.setattr(Scheduler, "is_served", property(Scheduler.is_live))
    monkeypatch.setattr(drawing, "crowding", drawing.Crowding())
    monkeypatch.setattr(drawing, "SHARPEN_AFTER", 0.01)

    async def move_together():
        for session in sessions:
            session.settings.q = 0.2
        while any(session.is_behind for session in sessions):
            await asyncio.sleep(0.01)

    asyncio.run(asyncio.wait_for(move_together(), 60))
    drafts = [[scene.request.draft for scene in seen] for seen in frames]
    assert drafts == 5 * [[False]] + 2 * [[True, False]]
    assert {tuple(scene.result.labels) for seen in frames for scene in seen} == {
        tuple(sessions[0].data.engine.cluster(0.2, sessions[0].settings.s).labels)
    }


def test_the_loop_waits_for_quick_work_but_not_for_slow():
    results, may_end = [], threading.Event()
    job = Job(Scheduler(), "Working", results.append, results.append)

    def slow():
        start = time.thread_time()
        while time.thread_time() - start < 0.02:
            pass
        may_end.wait()
        return "slow"

    async def finished():
        while job.running:
            await asyncio.sleep(0.01)

    async def main():
        job.submit(lambda: "quick", hold=60)
        assert results == ["quick"]
        job.submit(slow, hold=0.01)
        assert results == ["quick"]
        may_end.set()
        await finished()
        job.submit(lambda: "after slow", hold=0.01)
        assert results == ["quick", "slow"]
        await finished()

    asyncio.run(asyncio.wait_for(main(), 60))
    assert results == ["quick", "slow", "after slow"]
