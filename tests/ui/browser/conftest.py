import os

import pytest

from tests.browser import Screen, chromium, find_chromium, serve

# A test's page is closed before the slowest of V8's compilers has paid for itself, and with every
# core busy, helper threads gain nothing.
_SHORT_LIVED = "--js-flags=--no-turbofan --single-threaded-gc"
# The layout is the same, but there are a quarter as many pixels to draw with no graphics card.
_COARSE = {} if os.environ.get("LDEXPLORER_SCREENSHOTS") else {"device_scale_factor": 0.5}


@pytest.fixture(scope="package")
def server():
    with serve() as running:
        yield running


# Playwright keeps an event loop running, which tests outside this folder must not inherit.
@pytest.fixture(scope="package")
def browser():
    if find_chromium() is None:
        if os.environ.get("CI"):
            pytest.fail("Chromium is not installed, and CI must run the browser tests.")
        pytest.skip("Chromium is not installed; set CHROMIUM to a browser's path.")
    with chromium(_SHORT_LIVED) as running:
        yield running


@pytest.fixture
def new_screen(browser):
    """Makes tabs, and fails the test on any console error or request off the machine."""
    screens = []

    def make(**options):
        screens.append(Screen(browser, **_COARSE | options))
        return screens[-1]

    yield make
    for screen in screens:
        screen.context.close()
    assert [problem for screen in screens for problem in screen.problems] == []


@pytest.fixture
def visit(new_screen, server):
    """``visit("data=iris")`` opens the dashboard. A traceback on the server fails the test."""
    already = len(server.output())
    yield lambda query="", **options: new_screen(**options).open(f"{server.url}?{query}")
    assert "Traceback" not in server.output()[already:], server.output()[already:]
