"""The pages in headless Chromium. Set SCREENSHOTS to a folder to keep pictures of them."""

import os
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.servers import TOURQ, free_port, until
from tests.support import ROOT, random_matrix

CHROMIUM = (
    shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
)
HOSTILE = "<img src=x onerror=alert(1)>$\\frac$"

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="Chromium is not on PATH"),
]


@pytest.fixture
def page():
    port = free_port()
    address = f"http://127.0.0.1:{port}"
    server = subprocess.Popen(
        [*TOURQ, "web", f"--port={port}"], env={**os.environ, "TOURQ_TOKEN": "sesame"}
    )

    def healthy():
        with suppress(httpx.TransportError):
            return httpx.get(f"{address}/healthz", trust_env=False).is_success

    try:
        until(healthy)
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=CHROMIUM)
            login = {"username": "", "password": "sesame"}
            page, trouble = browser.new_page(base_url=address, http_credentials=login), []
            page.on(
                "request",
                lambda request: request.url.startswith(address) or trouble.append(request.url),
            )
            page.on("pageerror", lambda error: trouble.append(error))
            page.on("dialog", lambda dialog: trouble.append(dialog.message))
            expect.set_options(timeout=60_000)
            yield page
            assert trouble == []
    finally:
        server.terminate()
        server.wait()


def look(page, name):
    """Check that every picture has loaded."""
    until(
        lambda: page.evaluate("[...document.images].every(i => i.complete && i.naturalWidth > 0)")
    )
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=Path(folder, f"{name}.png"), full_page=True)


def upload(page, name, text, method="auto", **method_options):
    page.get_by_role("link", name="New job").first.click()
    page.set_input_files(
        "[name=file]", {"name": name, "mimeType": "text/plain", "buffer": text.encode()}
    )
    page.select_option("[name=method]", label=method)
    page.get_by_text("Method options").click()
    for option, value in method_options.items():
        page.fill(f"[name={option}]", value)
    look(page, "new")
    page.get_by_role("button", name="Solve").press("Enter")


def test_from_an_empty_list_to_a_downloaded_route(page):
    page.goto("/")
    expect(page.get_by_text("No jobs here")).to_be_visible()
    look(page, "empty")
    upload(page, "sheet.json", (ROOT / "examples/sheet.json").read_text())
    expect(page.locator(".state")).to_have_text("done")
    look(page, "done")
    assert page.locator("img").count() == 4
    with page.expect_download() as download:
        page.get_by_role("link", name=".csv").click()
    assert (
        Path(download.value.path()).read_text().splitlines()[-1].endswith(page.inner_text("#cost"))
    )


def test_live_progress_and_cancel(page):
    matrix = "\n".join(" ".join(map(str, row)) for row in random_matrix(50))
    page.goto("/")
    upload(page, "endless", matrix, "barketau", runs="1000000000000")
    expect(page.locator("#cost")).not_to_have_text("–")
    expect(page.locator(".state")).to_have_text("running")
    assert int(page.inner_text("#slots").replace(",", "")) > 1000
    look(page, "running")
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator(".state")).to_have_text("cancelled")
    page.goto("/workers")
    look(page, "workers")


def test_failures_are_explained_and_labels_stay_text(page):
    page.goto("/")
    upload(page, "ragged.csv", "0,1,2\n1,0\n2,1,0")
    expect(page.get_by_role("alert")).to_contain_text("ragged.csv: line 2")
    look(page, "rejected")
    upload(page, "dead-end.csv", "from,to,cost\na,b,1\nb,c,1")
    expect(page.get_by_role("alert")).to_contain_text("none exists")
    look(page, "failed")
    upload(
        page,
        "<b>bold.csv",
        f"name,lat,lon\n{HOSTILE},50,8\nKöln,51,7\nWien,48,16\nPraha,50,14",
        "c-approx",
    )
    expect(page.get_by_role("cell", name=HOSTILE).first).to_be_visible()
    expect(page.locator(".state")).to_have_text("done")
    look(page, "labels")
    page.goto("/")
    expect(page.get_by_role("link", name="<b>bold")).to_be_visible()
    look(page, "jobs")
