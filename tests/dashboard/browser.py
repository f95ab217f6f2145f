"""Real Chromium, as a pytest plugin: `tab` opens pages, and fails a test whose page misbehaves."""

import contextlib
import shutil
from collections.abc import Iterator

import pytest

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PATIENCE_MS = 30_000


def find_chromium() -> str | None:
    return next(filter(None, map(shutil.which, _NAMES)), None)


@contextlib.contextmanager
def launched() -> Iterator:
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=_QUIET)
        with contextlib.closing(browser):
            yield browser


def open_tab(browser, url: str, faults: list[str], **context):
    """A page that adds console errors, dialogs and requests to anywhere else to `faults`."""
    home = url.partition("#")[0].partition("?")[0]

    def check_request(request):
        if not request.url.startswith((home, "data:")):
            faults.append(f"request to {request.url}")

    def check_message(message):
        if message.type in ("error", "warning"):
            faults.append(f"console: {message.text}")

    page = browser.new_page(**{"viewport": {"width": 1440, "height": 900}} | context)
    page.set_default_timeout(PATIENCE_MS)
    page.on("request", check_request)
    page.on("console", check_message)
    page.on("pageerror", lambda error: faults.append(f"uncaught: {error.stack}"))
    page.on("dialog", lambda dialog: (faults.append(f"dialog: {dialog.message}"), dialog.dismiss()))
    page.goto(url)
    return page


# While Playwright runs it holds this thread's event loop, so it must not outlive its module.
@pytest.fixture(scope="module")
def chromium() -> Iterator:
    if not find_chromium():
        pytest.skip("Browser tests need Chromium on the PATH: apt-get install chromium")
    with launched() as browser:
        yield browser


@pytest.fixture
def faults() -> Iterator[list[str]]:
    found: list[str] = []
    yield found
    assert found == []


@pytest.fixture
def tab(chromium, faults) -> Iterator:
    """Call it with a URL, and any of Playwright's context options."""
    with contextlib.ExitStack() as stack:

        def opened(url: str, **context):
            page = open_tab(chromium, url, faults, **context)
            stack.callback(page.context.close)
            return page

        yield opened
