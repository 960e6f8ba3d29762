import os
import shutil

import pytest

from support.studio import PATIENCE, Visit

QUIET = [
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
SOFTWARE = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import Error, expect, sync_playwright

    expect.set_options(timeout=1000 * PATIENCE)
    with sync_playwright() as driver:
        installed = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
        try:
            launched = driver.chromium.launch(executable_path=installed, args=QUIET + SOFTWARE)
        except Error:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(
                "there is no Chromium: install it, and put it on PATH"
            )
        yield launched
        launched.close()


@pytest.fixture
def studio(tmp_path):
    """Starts a studio on these words of the command, with no browser. Its cache is empty."""
    visits = []

    def start(*words):
        visits.append(Visit(list(map(str, words)), tmp_path))
        return visits[-1]

    yield start
    for visit in visits:
        visit.close()


@pytest.fixture
def visit(browser, studio):
    """The same, with its page open. No test may make the page fail, or reach beyond its own server."""
    visits = []

    def start(*words):
        visits.append(studio(*words))
        return visits[-1].open(browser)

    yield start
    for each in visits:
        assert not each.errors
        assert {url.split("/")[2] for url in each.requests if url.startswith(("http", "ws"))} == {
            each.studio.address[7:]
        }
