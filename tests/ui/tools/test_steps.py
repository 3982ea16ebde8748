import asyncio

import numpy as np
import pytest

from ldexplorer.ui.tools.teach.steps import (
    MOST_FLOWING,
    Metronome,
    Step,
    flow_routes,
    path_lengths,
    q_ladder,
)
from tests import literal
from tests.ui.driving import DEPTHS, control, html, is_clear, open_tool, parts, press


@pytest.mark.parametrize("seed", range(6))
def test_each_step_is_the_literal_one(seed):
    random = np.random.default_rng(seed)
    X = random.normal(size=(40, 1 + seed % 2)).round(1 if seed < 4 else 0)
    s, r = 3 + seed, 0.5 * (seed % 3)
    columns = ["x1", "x2"][: X.shape[1]]
    app, _ = open_tool("steps", X, q=0.3, s=s, r=r, scale="none", columns=columns)
    tau = app.result.tau
    counts = literal.pair_counts(X, X, tau)
    for probe in [*app.session.scene.xy[:8], *random.normal(size=(3, 2))]:
        app.probe = tuple(map(float, probe))
        scene = app.session.scene
        point = scene.focus.point
        for number in range(Step(scene, 0).total + 1):
            step, distances = Step(scene, number), np.linalg.norm(X - point, axis=1)
            near = literal.neighbours(distances, s, r)
            assert {*map(tuple, X[step.rows])} == {*map(tuple, X[near])}
            assert step.repeats.sum() == len(near)
            (count,) = literal.pair_counts(X, point[None], tau)
            rise = np.sqrt(counts[step.rows] / 780) - np.sqrt(count / 780)
            assert step.slopes == pytest.approx(rise / distances[step.rows])
            assert (step.kind == "climb") == (rise > 1e-12).any()
            if step.kind == "climb":
                assert step.rows[0] == step.target
                assert np.array_equal(
                    X[step.target], X[literal.step(X, counts, point, count, s, r)]
                )
            if step.target is not None:
                assert distances[step.target] > 0
                point = X[step.target]
        assert step.kind == "summit"
        assert point.tolist() in app.result.modes.tolist()


@pytest.mark.parametrize("depth", DEPTHS)
def test_play_ends_at_the_summit_and_closing_clears_the_plot(depth):
    X = np.random.default_rng(0).normal(size=(40, 3))
    app, tool = open_tool("steps", X, q=0.3, s=4, depth=depth, n_clusters=1)
    total = Step(app.session.scene, 0).total
    assert total == path_lengths(app.result.parent).max() > 0
    press(tool, "Play")
    (beat,) = parts(tool, Metronome)
    for taken in range(total):
        assert f"Step {taken + 1} of {total}" in html(tool)
        beat.receive(beat.beat)
    assert "The summit" in html(tool)
    assert control(tool, "Play")
    press(tool, "Back")
    assert f"Step {total} of" in html(tool)
    tool.set_open(False)
    assert is_clear(tool)


def test_playing_q_waits_for_each_frame_and_stops_when_told():
    app, tool = open_tool("steps", data="bimodal", n=60, q=0.123)
    (beat,) = parts(tool, Metronome)
    press(tool, "Play q")
    for q in q_ladder("lens"):
        beat.receive(beat.beat - 1)
        assert app.q == q
        beat.receive(beat.beat)
    assert app.q == 0.123
    assert not app.session.history.can_undo
    for interrupt in (lambda: app.param.update(q=0.4), lambda: tool.set_open(False)):
        press(tool, "Play q")
        interrupt()
        q = app.q
        beat.receive(beat.beat)
        assert app.q == q
        assert control(tool, "Play q")


def test_a_new_probe_ends_the_flow_and_is_described():
    app, tool = open_tool("steps", lesson="climbing")
    press(tool, "Flow")
    app.probe = (2.9, 63.0)
    assert "At row 243" in html(tool)
    assert "flowing" not in html(tool)


@pytest.mark.parametrize("lesson", ["climbing", "q"])
def test_playing_q_stays_out_of_a_lesson_that_starts_meanwhile(lesson):
    app, tool = open_tool("steps", lesson="climbing")
    (beat,) = parts(tool, Metronome)
    press(tool, "Play q")

    async def start():
        app.lesson = lesson
        app.session.loader.start_lesson()
        beat.receive(beat.beat)  # before its data has come
        while app.session.is_behind:
            await asyncio.sleep(0.01)
        beat.receive(beat.beat)

    asyncio.run(asyncio.wait_for(start(), 60))
    assert app.q == 0.05
    assert control(tool, "Play q")


def test_a_sampled_result_flows_along_its_own_paths():
    X = np.random.default_rng(0).normal(size=(20_500, 2))
    app, tool = open_tool("steps", X, q=0.002, s=10)
    scene = app.session.scene
    assert not scene.result.exact
    routes = flow_routes(scene)
    assert MOST_FLOWING <= len(routes["x"]) < len(scene.rows)
    next_x = dict(zip(scene.xy[:, 0], scene.xy[scene.shown.parent, 0], strict=True))
    assert [next_x[x] for x in routes["x"]] == routes["x"][routes["parent"]].tolist()
    assert "labels" not in vars(scene.result)
    press(tool, "Flow")
    assert "of the 20,500 points" in html(tool)
