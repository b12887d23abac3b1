"""The status page, in Chromium."""

import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.chrome.service import Service

from helpers.compressing_cache import FLAGS, CompressingCache
from helpers.redis_wire import Wire
from helpers.support import wait_until

MARKUP = "<img src=x onerror=\"document.title='run'\">&amp;"


@pytest.fixture
def browser(cleanup, tmp_path):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync",
                 "disable-background-networking", "disable-component-update", "no-proxy-server",
                 "disable-dev-shm-usage", f"user-data-dir={tmp_path / 'profile'}",
                 *["no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument(f"--{flag}")
    driver = webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options)
    cleanup.callback(driver.quit)
    return driver


def test_it_shows_live_figures_and_keys_as_text(start_server, closing, browser):
    server = start_server("--resp-port", 0, "--admin-port", 0,
                          environment={"LULL_AUTH_TOKEN": "secret"})
    wire = closing(Wire(server.port("resp")))
    wire.pipeline([["AUTH", "secret"], ["SET", MARKUP, "v"]])
    origin = f"http://127.0.0.1:{server.port('admin')}/"
    browser.get(origin)

    def await_text(selector, text):
        def shown():
            wire.pipeline([["GET", MARKUP]] * 3 + [["GET", "absent"]])
            return text in browser.execute_script(
                "return document.querySelector(arguments[0]).innerText", selector)
        wait_until(shown, f"'{text}' in {selector}")

    def log_in(token):
        browser.find_element("id", "token").send_keys(token + "\n")

    await_text("#state", "ready")
    await_text("#ratio", "75.0%")
    await_text("#memory", "of 256 MiB")
    await_text("#compression", "Nothing is compressed")
    assert not browser.find_element("id", "unsupported").is_displayed()
    wire.pipeline([["XADD"], ["XADD"], [MARKUP]])
    await_text("#commands", "xadd\tresp\t2\n(other)\tresp\t1")
    await_text("#note", "need a token")
    assert "onerror" not in browser.page_source
    log_in("wrong")
    await_text("#note", "wrong")
    log_in("secret")
    await_text("#keys", MARKUP)
    assert browser.title == "Lull" and not browser.find_elements("tag name", "img")

    loaded = browser.execute_script(
        "return performance.getEntriesByType('resource').map(r => r.name)")
    assert loaded and all(url.startswith(origin) and "secret" not in url for url in loaded)
    assert [entry for entry in browser.get_log("browser") if "401" not in entry["message"]] == []

    server.stop()
    wait_until(lambda: browser.find_element("id", "state").text == "unreachable", "the outage")


def test_it_shows_what_compression_saves_and_costs(start_server, connect, open_wire, browser):
    server = start_server(*FLAGS)
    stored = CompressingCache(connect(server), open_wire(server.port("resp"))).compress()
    browser.get(f"http://127.0.0.1:{server.port('admin')}/")

    def shown():
        stats = stored.stats()
        ratio = stats.original_bytes / max(stats.stored_bytes, 1)
        return (f"({ratio:.1f}×)" in browser.find_element("id", "compression").text
                and "% of a core" in browser.find_element("id", "costs").text)

    wait_until(shown, "the ratio and the CPU's share")
    colors = browser.execute_script(
        "return [...document.querySelectorAll('#kinds i')].map(i => i.style.background)")
    assert all(colors) and len(set(colors)) == len(colors) == 7
