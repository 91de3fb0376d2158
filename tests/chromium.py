"""Headless Chromium, for the report and the console."""

import shutil

import pytest

# Without these, Chromium calls its maker's hosts as it starts.
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PHONE = {"width": 360, "height": 740}


@pytest.fixture(scope="module")
def browser():
    """For a module at a time, as Playwright holds the thread's event loop while it runs."""
    executable = shutil.which("chromium") or shutil.which("chromium-browser")
    if executable is None:
        pytest.skip("needs chromium on PATH (on Debian, apt-get install chromium)")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=120_000)
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=executable, args=QUIET)
        launched.new_page(viewport=PHONE)
        yield launched
        launched.close()


@pytest.fixture
def page(browser):
    """At a phone's width. `page.requested` lists every address that it asks for. A script's error fails."""
    page = browser.contexts[0].pages[0]
    page.goto("about:blank")
    page.set_viewport_size(PHONE)
    page.set_default_timeout(120_000)
    page.requested, faults = [], []
    listeners = {
        "request": lambda request: page.requested.append(request.url),
        "pageerror": lambda error: faults.append(error.message),
        # What the page's own policy blocks never becomes a request.
        "console": lambda line: "Content Security Policy" in line.text and faults.append(line.text),
    }
    for event, listener in listeners.items():
        page.on(event, listener)
    yield page
    for event, listener in listeners.items():
        page.remove_listener(event, listener)
    assert faults == []


def overflow_px(page):
    """How far the page scrolls sideways."""
    return page.evaluate("document.documentElement.scrollWidth - document.documentElement.clientWidth")
