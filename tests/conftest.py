"""Settings for all the tests."""

import os
import shutil
import sys
from collections import defaultdict
from itertools import count

import pytest
from hypothesis import HealthCheck, settings

from support.tools import unavailable

os.environ["DIYBENCH_CACHE"] = "off"  # No test writes to the home folder.
# Hundreds of tests start the command anew, and each would compile all its modules again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

# Seeded, and with no deadline: a busy machine must not fail a test.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--whole-sweeps", action="store_true", help="run all of each `sweep` test")


def pytest_collection_modifyitems(config, items):
    """Keeps every eighth of each sweep, from the first."""
    if not config.getoption("whole_sweeps"):
        places = defaultdict(count)
        items[:] = [
            item
            for item in items
            if not item.get_closest_marker("sweep") or next(places[item.function]) % 8 == 0
        ]


@pytest.fixture(scope="module")
def browser():
    sync_api = pytest.importorskip("playwright.sync_api")
    installed = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    with sync_api.sync_playwright() as playwright:
        try:
            launched = playwright.chromium.launch(executable_path=installed)
        except sync_api.Error:
            unavailable("Chromium is not installed")
        yield launched


@pytest.fixture
def visit(browser):
    """Opens a page, which must raise no error, show no dialog and ask for no other file."""
    page, trouble = browser.new_page(), []
    for event in ("pageerror", "console", "dialog"):
        page.on(event, lambda what: trouble.append(what))
    page.on("request", lambda request: request.is_navigation_request() or trouble.append(request))

    def open_page(path):
        page.goto(path.as_uri())
        return page

    yield open_page
    assert page.locator("img").count() == 0
    page.close()
    assert trouble == []
