"""Running the product and driving it in Chromium, for tests and benchmarks."""

import copy
import inspect
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import psutil
from playwright.sync_api import sync_playwright

from ldexplorer.ui.state.catalogue import TOOLS

ROOT = Path(__file__).parents[1]
# In seconds. A first frame may have to compile, on a busy machine.
PATIENCE = int(os.environ.get("BROWSER_PATIENCE", "120"))
_OWN_HOSTS = ("localhost", "127.0.0.1")
# Notes the page's short timers, with which controls hold a change back.
_NOTE_TIMERS = """{
  const [set, clear] = [setTimeout, clearTimeout], timers = window.testTimers = new Set()
  window.setTimeout = (call, delay, ...more) => {
    if (delay > 500 || typeof call !== "function") return set(call, delay, ...more)
    const timer = set(() => { timers.delete(timer); call(...more) }, delay)
    timers.add(timer)
    return timer
  }
  window.clearTimeout = (timer) => { timers.delete(timer); clear(timer) }
}"""
# Twice, since an answer may make the page draw, and drawing may make it send.
_IS_STILL = """async (quiet) => {
  let frames = 0
  const count = () => frames++
  addEventListener("ldx-frame", count)
  try {
    for (const pause of [0, 1000 * quiet]) {
      await new Promise((resolve) => setTimeout(resolve, pause))
      for (const _ of "12") await new Promise(requestAnimationFrame)
      if (testTimers.size || !await ldxAskServer()) return false
    }
    return frames === 0
  } finally {
    removeEventListener("ldx-frame", count)
  }
}"""
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    # No other host is found. Playwright could refuse them too, but only with the cache off.
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, " + ", ".join(f"EXCLUDE {h}" for h in _OWN_HOSTS),
]


def find_chromium():
    """The headless shell comes first: it opens a page with a quarter less work."""
    usual = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    names = (os.environ.get("CHROMIUM"), *usual)
    return next(filter(None, (shutil.which(name) for name in names if name)), None)


@contextmanager
def chromium(*flags):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=find_chromium(), args=[*_FLAGS, *flags]
        )
        yield browser
        browser.close()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


class Server:
    """A command that serves on a free loopback port, which replaces ``{port}`` in its words."""

    def __init__(self, *words, path="/", port=None, **options):
        self.port = port or free_port()
        self.url = f"http://localhost:{self.port}{path}"
        self._log = tempfile.TemporaryFile("a+")  # noqa: SIM115
        self.process = subprocess.Popen(
            [str(word).replace("{port}", str(self.port)) for word in words],
            stdout=self._log,
            stderr=subprocess.STDOUT,
            **options,
        )

    def __enter__(self):
        deadline = time.monotonic() + PATIENCE
        while self.process.poll() is None and time.monotonic() < deadline:
            with suppress(OSError), socket.create_connection(("127.0.0.1", self.port), 1):
                return self
            time.sleep(0.02)
        output = self.output()
        self.__exit__()
        raise RuntimeError(f"The server did not start:\n{output}")

    def __exit__(self, *_):
        family = []
        with suppress(psutil.Error):
            family = [launcher := psutil.Process(self.process.pid), *launcher.children(True)]
        for process in family:
            with suppress(psutil.Error):
                process.kill()
        self.process.wait()
        self._log.close()

    def output(self):
        self._log.seek(0)
        return self._log.read()


def serve(*arguments, **options):
    words = (sys.executable, "-m", "ldexplorer", "--no-browser", "--port", "{port}", *arguments)
    return Server(*words, **options)


class Screen:
    """A browser tab. It records console errors, and requests that would leave the machine."""

    def __init__(self, browser, size=(1366, 768), **options):
        viewport = {"width": size[0], "height": size[1]}
        self.context = browser.new_context(viewport=viewport, **options)
        self.context.on("request", self._note_if_outside)
        self.context.add_init_script(_NOTE_TIMERS)
        self.problems = []
        self._add_page()

    def another_tab(self):
        """In the same browser, so with the same cookies and store."""
        tab = copy.copy(self)
        tab._add_page()
        return tab

    def _add_page(self):
        self.page = self.context.new_page()
        self.page.set_default_timeout(PATIENCE * 1000)
        self.page.on("console", lambda m: m.type == "error" and self.problems.append(m.text))
        self.page.on("pageerror", lambda error: self.problems.append(str(error)))

    def _note_if_outside(self, request):
        if urlsplit(request.url).hostname not in (None, *_OWN_HOSTS):
            self.problems.append(f"request off the machine: {request.url}")

    def open(self, url):
        self.page.goto(url)
        self.wait_for_frame()
        return self

    def wait_for_frame(self, **settings):
        """Wait for a finished picture, at this q or s if given."""
        wanted = "".join(f'[data-{name}="{value}"]' for name, value in settings.items())
        self.page.wait_for_selector(f'.status[data-draft="false"]{wanted}', state="attached")

    def until(self, condition, seconds=PATIENCE):
        """Poll until ``condition()`` is true, and return its value."""
        start = time.monotonic()
        while not (value := condition()):
            waited = time.monotonic() - start
            assert waited < seconds, self._describe_wait(condition, seconds)
            # Asking takes time from the work that is awaited, so a long wait asks less often.
            self.page.wait_for_timeout(1000 * np.clip(waited / 4, 0.05, 0.25).item())
        return value

    def _describe_wait(self, condition, seconds):
        names = inspect.getclosurevars(condition).nonlocals
        given = {name: one for name, one in names.items() if isinstance(one, str | int | float)}
        shown = self.page.locator(".status, .busy, .notes, dialog[open]").all_inner_texts()
        return (
            f"Waited {seconds} s for: {inspect.getsource(condition).strip()}\nwith {given}\n"
            f"{self.page.url} shows {shown}\nProblems: {self.problems}"
        )

    def settle(self, quiet=0):
        """Wait until neither the page nor the server has work in hand or on a timer.

        ``quiet`` is for how many seconds more no new frame may come.
        """
        busy = self.page.locator(".busy")
        self.until(lambda: self.page.evaluate(_IS_STILL, quiet) and not busy.count())

    @property
    def status(self):
        return self.page.locator(".status").first.inner_text()

    @property
    def notes(self):
        """Every note under the plot, also those that wait behind "more"."""
        return " ".join(self.page.locator(".notes").first.locator("span").all_text_contents())

    @property
    def chips(self):
        return self.page.locator(".chips").first.get_by_role("button").all_inner_texts()

    def model(self, name, expression):
        """Evaluate JavaScript on ``model``, the last Bokeh model with this name."""
        find = "Bokeh.documents.flatMap((d) => [...d.all_models]).findLast((m) => m.name == name)"
        return self.page.evaluate(f"(name) => {{const model = {find}; return {expression}}}", name)

    def column(self, source, field):
        """What a named data source holds in the browser; an image is flattened."""
        values = f"model.data.{field}" + ("[0] ?? []" if field == "image" else "")
        return np.array(self.model(source, f"Array.from({values})"))

    def slider(self, label):
        return self.page.get_by_role("slider", name=label, exact=True).first

    def drag(self, label, first, *others, release=True):
        """Press a slider at the first fraction of its length, and move through the others."""
        # The slider must not move between being measured and being pressed.
        if self.page.evaluate("'ldxAskServer' in window"):  # a notebook's kernel cannot be asked
            self.settle()
        self.slider(label).hover()  # which waits until it is at rest, and in view
        self.slide(label, first, steps=1)
        self.page.mouse.down()
        for fraction in others:
            self.slide(label, fraction)
        if release:
            self.page.mouse.up()

    def slide(self, label, fraction, steps=6):
        """Move the pointer to a fraction of a slider's length."""
        box = self.slider(label).bounding_box()
        place = (box["x"] + fraction * box["width"], box["y"] + box["height"] / 2)
        self.page.mouse.move(*place, steps=steps)

    def type(self, label, value):
        entry = self.page.get_by_label(f"{label} value", exact=True).first
        entry.fill(str(value))
        entry.press("Enter")

    def value(self, label):
        return self.page.get_by_label(f"{label} value", exact=True).first.input_value()

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).first.click()

    def open_tool(self, name):
        """Choose a tool from its menu, and wait until it shows."""
        entry = TOOLS[name]
        self.page.get_by_role("toolbar").get_by_role("button", name=entry.menu.title()).click()
        self.page.get_by_role("menuitem", name=entry.title, exact=True).click()
        self.page.locator(f"h2[data-tool={name}]").wait_for()

    def close_tool(self):
        self.page.get_by_role("button", name="Close the tool").click()
        self.until(lambda: not self.page.get_by_role("button", name="Close the tool").count())

    def unfold(self, title):
        self.page.get_by_role("button", name=title).first.click()

    def choose(self, label, option):
        self.page.get_by_label(label, exact=True).first.select_option(label=option)

    def upload(self, name, content):
        file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
        self.page.locator("input[type=file]").first.set_input_files(file)

    def download(self, button):
        """Press a button, and return the name and bytes of the file that it gives."""
        with self.page.expect_download() as coming:
            self.press(button)
        return coming.value.suggested_filename, Path(coming.value.path()).read_bytes()

    def pixel(self, x, y, figure="plot"):
        """Where a point of a named figure is on the page."""
        view = "Bokeh.index.find_one(model)"
        scales = f"[v.frame.x_scale.compute({x}), v.frame.y_scale.compute({y})]"
        place = f"((v) => [v.el.getBoundingClientRect(), ...{scales}])({view})"
        box, across, down = self.model(figure, place)
        return box["x"] + across, box["y"] + down

    def point_at(self, x, y, figure="plot", steps=1):
        self.settle()  # or the figure could move between being measured and being reached
        self.page.mouse.move(*self.pixel(x, y, figure), steps=steps)

    def click(self, x, y, figure="plot"):
        self.point_at(x, y, figure)
        self.page.mouse.down()
        self.page.mouse.up()

    def stroke(self, first, *others, steps=4):
        """Drag through points of the main plot."""
        self.point_at(*first)
        places = [self.pixel(*point) for point in others]  # now, since a drag may pan the plot
        self.page.mouse.down()
        for place in places:
            self.page.mouse.move(*place, steps=steps)
        self.page.mouse.up()

    def lasso(self, left, right, bottom, top):
        self.stroke((left, bottom), (right, bottom), (right, top), (left, top), (left, bottom))
