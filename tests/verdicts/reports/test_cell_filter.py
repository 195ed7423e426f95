"""The filter of report.html, in Chromium with its network switched off."""

import json
import os
import re
import shutil
import subprocess
import urllib.request

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("google-chrome")
DRIVER = shutil.which("chromedriver")
FLAGS = ["--headless", "--disable-gpu", "--disable-background-networking", "--no-first-run"]
FLAGS += ["--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND"]

pytestmark = pytest.mark.skipif(not (CHROMIUM and DRIVER), reason="needs Chromium and its driver")


class Browser:
    """The few WebDriver commands that are needed here; Selenium would add ten packages."""

    def __init__(self, port):
        self.address = f"http://127.0.0.1:{port}/session"
        flags = FLAGS + ["--no-sandbox"] * (os.geteuid() == 0)  # root cannot start it otherwise
        options = {"goog:chromeOptions": {"binary": CHROMIUM, "args": flags}}
        options["goog:loggingPrefs"] = {"browser": "WARNING"}
        self.address += "/" + self.send("", capabilities={"alwaysMatch": options})["sessionId"]

    def send(self, command, method="POST", **arguments):
        body = json.dumps(arguments).encode() if method == "POST" else None
        request = urllib.request.Request(self.address + command, body, method=method)
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(request, timeout=60) as response:
            return json.load(response)["value"]

    def click(self, xpath):
        [element] = self.send("/element", using="xpath", value=xpath).values()
        self.send(f"/element/{element}/click")

    def choose(self, menu, choice):
        self.click(f"//label[normalize-space(text()) = '{menu}']//option[. = '{choice}']")

    def shown(self):
        """The counter, and the table and statistic of each row that takes up room."""
        script = """setTimeout(() => arguments[0]([
            document.querySelector("output").innerText,
            [...document.querySelectorAll(".filterable tbody tr")]
                .filter((row) => row.offsetHeight > 0)
                .map((row) => `${row.cells[0].innerText} ${row.cells[3].innerText}`),
        ]))"""
        return tuple(self.send("/execute/async", script=script, args=[]))


@pytest.fixture(scope="module")
def browser():
    with subprocess.Popen([DRIVER, "--port=0"], stdout=subprocess.PIPE, text=True) as driver:
        try:
            started = (re.search(r"successfully on port (\d+)", line) for line in driver.stdout)
            browser = Browser(next(filter(None, started))[1])
            yield browser
            browser.send("", "DELETE")
        finally:
            driver.terminate()


def test_a_reader_filters_by_table_algorithm_and_outcome(browser, replicated):
    browser.send("/url", url=replicated.path("report.html").as_uri())
    statistics = ["Mean", "Median", "Std. dev.", "Best", "Worst"]
    first, second = ([f"{table} {name}" for name in statistics] for table in ("2.10", "7"))
    assert browser.shown() == ("10 of 10 shown", first + second)

    browser.choose("Table", "2.10")
    assert browser.shown() == ("5 of 10 shown", first)
    browser.choose("Algorithm", "abc")
    assert browser.shown() == ("0 of 10 shown", [])
    browser.choose("Table", "all")
    assert browser.shown() == ("5 of 10 shown", second)  # and not those of abc-advm
    browser.choose("Verdict", "agrees")
    assert browser.shown() == ("1 of 10 shown", ["7 Std. dev."])

    browser.click("//button[. = 'Show all']")
    assert browser.shown() == ("10 of 10 shown", first + second)
    assert (
        browser.send("/se/log", type="browser") == []
    )  # no script failed, and nothing was fetched
