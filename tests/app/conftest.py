import os

import pytest
from browser import BROWSERS, chromium, server
from playwright.sync_api import Error

from pcabm.ui.server import hosting


@pytest.fixture(scope="session", autouse=True)
def shared_pool():
    """Every test in this process uses the app's one pool, which must not hold up its exit."""
    with pytest.MonkeyPatch.context() as patch:
        # At a low priority, workers would wait for whichever tests run beside these.
        patch.setenv("PCABM_NICE", "0")
        yield
    hosting.close_pool()


@pytest.fixture(scope="module")
def browser():
    # Without a graphics card, emulating one is the slower way to draw a page.
    # The headless shell draws no window around each page, so each new tab costs less.
    session = chromium("--disable-gpu-compositing", programs=("chromium-headless-shell", *BROWSERS))
    try:
        launched = session.__enter__()
    except Error:
        if os.environ.get("PCABM_REQUIRE_BROWSER"):
            raise
        pytest.skip("no Chromium or Chrome was found")
    yield launched
    session.__exit__(None, None, None)


@pytest.fixture(scope="module")
def url(browser):
    with server() as address:
        yield address


@pytest.fixture(autouse=True)
def close_tabs(request):
    yield
    if "browser" in request.fixturenames:
        for context in request.getfixturevalue("browser").contexts:
            context.close()
