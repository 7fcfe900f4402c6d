"""`tourq web` as a process, and headless Chromium before it. The benchmarks use this too.

Set SCREENSHOTS to a folder to keep a picture of each page at both widths.
"""

import contextlib
import os
import shutil
import signal
import subprocess
from pathlib import Path

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

import tourq
from tests.servers import TOURQ, free_port, until

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
TOKEN = "sesame"
DESKTOP, PHONE = {"width": 1440, "height": 900}, {"width": 390, "height": 800}
ENDLESS = {"method": "barketau", "runs": 10**15}

needs_chromium = [
    pytest.mark.slow,
    pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="Chromium is not on PATH"),
]

_CLIPPED = """() => [...document.querySelectorAll("body, body *")].filter((each) =>
    each.checkVisibility() && !each.closest(".map, select") && (
        each.getBoundingClientRect().right > innerWidth + 1
        || (each.nodeName !== "INPUT" && each.scrollWidth > (each.clientWidth || Infinity) + 1)
    )).map((each) => each.outerHTML.slice(0, 80))"""
_UNLABELLED = """() => [...document.querySelectorAll(
    "input:not([type=hidden]), select, button, a, summary, progress, img:not(.leaflet-tile)"
)].filter((each) => !(
    each.ariaLabel || each.labels?.length || each.alt || each.querySelector("img[alt]")
    || (each.nodeName !== "SELECT" && each.textContent.trim())
)).map((each) => each.outerHTML.slice(0, 80))"""


class Site:
    """A server on loopback, which keeps its address when it is started again."""

    def __init__(self, folder, database_url=None, broker_url="", **environment):
        self.folder, self.port = Path(folder), free_port()
        self.address = f"http://127.0.0.1:{self.port}"
        database_url = database_url or f"sqlite:///{folder}/site.db"
        self.environment = {
            **os.environ,
            "TOURQ_DATABASE_URL": database_url,
            "TOURQ_BROKER_URL": broker_url,
            "TOURQ_TOKEN": TOKEN,
            "TOURQ_LEASE_SECONDS": "2",
            **environment,
        }
        self.client = tourq.Client(database_url, broker_url, blob_url="")
        headers = {"Authorization": f"Bearer {TOKEN}"}
        self.http = httpx.Client(
            base_url=self.address, headers=headers, trust_env=False, timeout=60
        )

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop(signal.SIGKILL)
        self.http.close()
        self.client.close()

    def start(self):
        with (self.folder / "web.txt").open("a") as log:
            command = [*TOURQ, "web", f"--port={self.port}"]
            self.process = subprocess.Popen(command, env=self.environment, stdout=log, stderr=log)
        until(self.answers)

    def answers(self):
        assert self.process.poll() is None, self.log()
        with contextlib.suppress(httpx.TransportError):
            return self.http.head("/healthz").is_success

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        self.process.wait()

    def log(self):
        return (self.folder / "web.txt").read_text()

    def submit(self, problem, **options):
        reply = self.http.post("/api/jobs", json={"problem": problem, **options})
        assert reply.status_code == 201, reply.text
        return self.client.job(reply.json()["job"])

    def cancel_all(self):
        for status in self.client.jobs(1000):
            if status.active:
                self.client.job(status.job).cancel()


@contextlib.contextmanager
def chromium():
    expect.set_options(timeout=45_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@contextlib.contextmanager
def tab(browser, address, also_allowed=()):
    """Yield a page. It must raise no error, obey its policy, and ask nothing of other addresses."""
    login = {"username": "", "password": TOKEN}
    with browser.new_context(
        base_url=address, http_credentials=login, viewport=DESKTOP, ignore_https_errors=True
    ) as context:
        page, trouble = context.new_page(), []
        allowed = (address, "data:", *also_allowed)
        page.on("request", lambda r: r.url.startswith(allowed) or trouble.append(r.url))
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: trouble.append(dialog.message))
        page.on("console", lambda m: "Security Policy" in m.text and trouble.append(m.text))
        yield page
        assert trouble == []


def look(page, name):
    """Check at both widths that nothing is clipped, and that each control has a label."""
    assert page.evaluate(_UNLABELLED) == []
    for device, size in (("phone", PHONE), ("desktop", DESKTOP)):
        page.set_viewport_size(size)
        if folder := os.environ.get("SCREENSHOTS"):
            page.wait_for_timeout(700)
            page.screenshot(path=Path(folder, f"{name}-{device}.png"), full_page=True)
        assert page.evaluate(_CLIPPED) == [], device


def choose_file(page, name, text):
    """Give the form a file, and wait until it has been read."""
    with page.expect_response(lambda reply: reply.request.method == "POST"):
        file = {"name": name, "mimeType": "text/plain", "buffer": text.encode()}
        page.set_input_files("[name=file]", file)
    expect(page.locator("#busy")).to_be_empty()


def state(page):
    return page.locator("h1 .state")
