"""The console, in Chromium at a phone's width, against the real server."""

import re

import pytest
from chromium import overflow_px
from playwright.sync_api import expect


@pytest.fixture
def token(browser, server):
    return server.authorized["Authorization"].removeprefix("Bearer ")


@pytest.fixture
def console(page, server, token):
    """Unlocked, with the flat chosen."""
    page.goto(f"{server.url}/#upload")
    page.get_by_label("Access token").fill(token)
    page.get_by_role("button", name="Unlock").click()
    page.get_by_label("Building").select_option("flat")
    return page


def drop(page, name, text):
    files = page.evaluate_handle(
        "([name, text]) => { const d = new DataTransfer(); d.items.add(new File([text], name)); return d; }",
        [name, text],
    )
    page.dispatch_event("body", "drop", {"dataTransfer": files})


def test_from_the_token_to_a_saved_report_by_keyboard_alone(page, server, token, log, tmp_path):
    # Playwright takes a moment to start catching the dialog, and a key could overtake it.
    page.once("filechooser", lambda _: None)
    page.goto(server.url)
    keys = page.keyboard
    expect(page.get_by_label("Access token")).to_be_focused()
    keys.type("wrong\n")
    expect(page.get_by_role("alert")).to_have_text("The token was not accepted.")
    expect(page.get_by_label("Building")).to_be_hidden()
    keys.press("ControlOrMeta+a")
    keys.type(f"{token}\n")
    expect(page.locator("#fleet-summary")).to_be_focused()
    keys.press("Shift+Tab")
    keys.press("Enter")
    expect(page.get_by_label("Building")).to_be_focused()
    keys.type("flat")
    keys.press("Tab")
    with page.expect_file_chooser() as chooser:
        keys.press("Space")
    chooser.value.set_files(log)
    keys.press("Tab")
    keys.press("Enter")

    verdict = page.locator(".report h1")
    expect(verdict).to_contain_text("The release is in study (over 99%).")
    expect(verdict).to_be_focused()
    expect(verdict).to_be_in_viewport()
    assert overflow_px(page) == 0

    keys.press("Shift+Tab")
    with page.expect_download() as download:
        keys.press("Enter")
    download.value.save_as(tmp_path / "saved.html")
    saved = (tmp_path / "saved.html").read_text(encoding="utf-8")
    assert verdict.inner_text() in saved and token not in saved

    slider = page.get_by_role("slider")
    for _ in range(10):
        keys.press("Tab")
        if slider.evaluate("slider => slider === document.activeElement"):
            break
    before = page.locator("#forecast tbody").first.inner_text()
    keys.press("End")
    assert page.locator("#forecast tbody").first.inner_text() != before

    assert all(url.startswith((server.url, "blob:")) and token not in url for url in page.requested)
    assert page.evaluate("localStorage.length + sessionStorage.length + document.cookie.length") == 0


def test_a_dropped_log_is_answered_with_the_options_and_forgotten_when_they_change(console, log):
    console.get_by_text("Options").click()
    assert overflow_px(console) == 0
    console.locator("[name=threshold]").fill("12.5")
    console.locator("[name=method]").select_option("exact")
    drop(console, "readings.csv", log.read_text())
    expect(console.locator("#forecast thead").first).to_contain_text("Over 12.5 ppm")
    expect(console.locator("#diagnostics")).to_contain_text("exact")

    console.locator("[name=threshold]").fill("50")
    expect(console.locator(".report")).to_have_count(0)
    expect(console.get_by_text("Save this report")).to_be_hidden()


def test_what_is_known_of_today_goes_with_the_log(console, log):
    console.get_by_text("Options").click()
    console.locator("[name=open]").fill("study:hall")
    console.locator("[name=closed]").fill("bedroom:hall, hall:study")
    drop(console, "readings.csv", log.read_text())
    expect(console.get_by_role("alert")).to_contain_text("both open and closed")
    console.locator("[name=closed]").fill("bedroom:hall")
    console.locator("[name=off]").fill("hood")
    drop(console, "readings.csv", log.read_text())
    expect(console.get_by_role("alert")).to_contain_text("no fan or air handler 'hood'")


def test_a_bad_log_shows_the_servers_reason_as_text(console, server):
    name, text = "<img src=x>.csv", "time_s,<b>cellar\n60,1\n120,2\n"
    reason = server.post(route="report", files={"files": (name, text)}).json()["detail"]
    assert "<" in reason
    drop(console, name, text)
    expect(console.get_by_role("alert")).to_have_text(reason)
    assert console.locator("img, b, .report").count() == 0
    assert overflow_px(console) == 0


def test_a_lost_connection_is_named(console, log):
    console.context.set_offline(True)
    try:
        drop(console, "readings.csv", log.read_text())
        expect(console.get_by_role("alert")).to_contain_text("The server cannot be reached.")
    finally:
        console.context.set_offline(False)


def test_the_fleet_leads_with_an_alarm_whose_page_is_live(page, server, token, leak):
    calm, burning = "a calm flat", "z (burning) flat"
    for name in (calm, burning):
        server.add_building(name)
        server.send(name, leak, 0, 10)
    page.goto(server.url)
    page.get_by_label("Access token").fill(token)
    page.get_by_role("button", name="Unlock").click()
    page.get_by_label("Find by name").fill("flat")
    rows = page.locator("#fleet-list li")
    expect(rows.filter(has_text=burning)).to_contain_text("Quiet")
    expect(rows.last).to_contain_text("Not watched")

    server.send(burning, leak, 10, 16)
    expect(rows.first).to_contain_text(re.compile(rf"Alarm{re.escape(burning)}Look in study"))
    assert overflow_px(page) == 0
    rows.first.click()
    expect(page.locator("#site-name")).to_have_text(burning)
    expect(page.locator("#site-ranking li").first).to_contain_text("study")
    expect(page.locator("#site-floors .likeliest")).to_have_count(1)
    expect(page.locator("#site-curves .gas").first).to_contain_text("study")
    expect(page.locator("#site-incidents")).to_contain_text("still open")
    assert overflow_px(page) == 0

    server.send(burning, leak, 16)
    expect(page.locator("#site-state")).to_have_text("Quiet")
    expect(page.locator("#site-incidents")).to_contain_text(
        re.compile("closed after .* Likeliest room: study")
    )
    page.context.set_offline(True)
    try:
        expect(page.locator("#stale")).to_contain_text("Not updated since")
    finally:
        page.context.set_offline(False)
    assert all(url.startswith(server.url) and token not in url for url in page.requested)
