import numpy as np
import pytest

from ldexplorer import DepthEngine, datasets

pytestmark = pytest.mark.browser

# The camera that is drawing, rather than the one last asked for.
EYE = "Object.values(plot._fullLayout.scene._scene.getCamera().eye)"


def read(screen, expression):
    return screen.page.locator(".relief").evaluate(f"(plot) => {expression}")


def drawn(screen):
    screen.page.locator(".relief canvas").first.wait_for()
    screen.page.get_by_text("Loading the 3-D view…").first.wait_for(state="hidden")


def test_it_loads_when_opened_and_keeps_its_camera(visit):
    # A small window, since without a graphics card every pixel of the surface costs time.
    screen, data = visit("data=bimodal&n=200", size=(800, 450)), datasets.load("bimodal", n=200)
    page, engine = screen.page, DepthEngine(data.frame[list(data.features)])
    loaded = "performance.getEntries().some((entry) => /plotly/i.test(entry.name))"
    assert not page.evaluate(f"Boolean(window.ldxPlotly || window.Plotly || {loaded})")
    screen.open_tool("relief")
    drawn(screen)
    screen.settle()
    home = read(screen, EYE)
    box = page.locator(".relief").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 50, y - 10, steps=3)
    page.mouse.up()
    screen.until(lambda: not np.allclose(read(screen, EYE), home, atol=0.1))
    screen.settle()

    heights = "plot.data[0].z.flat().reduce((sum, z) => sum + z * z)"
    before = read(screen, heights)
    screen.drag("q", 0.66, 0.45)
    screen.until(lambda: read(screen, heights) != before)
    screen.type("q", 0.04)
    modes = engine.cluster(0.04, 50).modes[:, 0]
    screen.until(lambda: read(screen, "plot.data.at(-1).x") == pytest.approx(modes, rel=1e-5))
    # Read only now: on a slow machine Plotly's camera coasts after a drag, until the next picture.
    screen.settle()
    turned = read(screen, EYE)
    assert not np.allclose(turned, home, atol=0.1)
    screen.press("Dark")
    screen.until(lambda: read(screen, "plot.layout.paper_bgcolor") == "#12161c")
    assert read(screen, EYE) == pytest.approx(turned, abs=0.02)

    screen.press("Reset the view")
    screen.until(lambda: read(screen, EYE) == pytest.approx(home, abs=0.02))
    page.locator(".relief").press("ArrowLeft")
    screen.until(lambda: not np.allclose(read(screen, EYE), home, atol=0.1))


def test_a_browser_without_webgl_is_told(new_screen, server):
    screen = new_screen()
    screen.page.add_init_script(
        """const real = HTMLCanvasElement.prototype.getContext
        HTMLCanvasElement.prototype.getContext = function (kind, ...rest) {
          return kind.includes("webgl") ? null : real.call(this, kind, ...rest)
        }"""
    )
    screen.open(f"{server.url}?data=iris&tool=relief")
    assert "main plot shows" in screen.page.get_by_text("has no WebGL").inner_text()
