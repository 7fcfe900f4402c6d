"""A day's work on the pages in Chromium, both embedded and on Redis with PostgreSQL."""

import codecs
import contextlib
import json
import re
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser import ENDLESS, PHONE, Site, choose_file, look, needs_chromium, state, tab
from tests.servers import Cluster, until
from tests.support import ROOT, random_matrix
from tourq_storage import jobs

pytestmark = needs_chromium

HOSTILE = "<img src=x onerror=alert(1)>"
DAY = f"""name,lat,lon,opens,closes,service (min),demand,address
Depot,48.20,16.37,8:00,18:00,0,0,
東京堂,48.23,16.33,14:00,15:00,10,4,Ring 1
مخبز,48.18,16.41,9:00,10:00,10,4,Ring 2
{HOSTILE},48.25,16.40,11:00,12:00,10,4,Ring 3
Too early,48.17,16.32,6:00,6:30,10,4,Ring 4
"""
MATRIX = random_matrix(12).tolist()
LARGE_MATRIX = random_matrix(50).tolist()


@pytest.fixture(scope="module", params=["embedded", "cluster"])
def site(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    with contextlib.ExitStack() as stack:
        urls = ()
        if request.param == "cluster":
            cluster = stack.enter_context(Cluster(request.getfixturevalue("postgres"), folder))
            urls = cluster.database_url, cluster.redis.url
            cluster.scheduler()
            cluster.worker()
        own = stack.enter_context(Site(folder, *urls))
        yield own
        assert "Traceback" not in own.log(), own.log()


@pytest.fixture
def page(browser, site):
    with tab(browser, site.address) as own:
        yield own
    site.cancel_all()


def solve(page):
    page.get_by_role("button", name="Solve").press("Enter")
    expect(state(page)).to_have_text("done")


def rows(page):
    return page.locator("#list tbody tr")


def test_a_dispatchers_day_from_the_sheet_to_the_driver(page):
    page.goto("/")
    page.get_by_role("link", name="New job").first.click()
    look(page, "new")
    choose_file(page, "Tuesday Ост.csv", DAY)
    expect(page.locator("#reading")).to_contain_text("東京堂")
    roles = page.locator("#columns option:checked").all_inner_texts()
    assert roles == [
        *("name", "latitude", "longitude", "earliest", "latest", "service time", "demand"),
        "not used",
    ]
    expect(page.locator("#assumed")).to_contain_text("30 km/h")
    page.get_by_label("Start", exact=True).select_option("Depot")
    page.get_by_label("Vehicles", exact=True).fill("2")
    page.get_by_label("Capacity").fill("8")
    look(page, "preview")
    solve(page)

    expect(page.locator("#cost")).to_have_text(re.compile(r"\d+\.\d km"))
    expect(page.locator("#left-out")).to_have_text("1")
    expect(page.locator("#stops h2")).to_have_text(["Vehicle 1", "Vehicle 2", "Left out"])
    expect(page.get_by_role("row", name="مخبز")).to_contain_text("09:00–10:00")
    expect(page.get_by_role("row", name="مخبز")).to_contain_text("Ring 2")
    expect(page.get_by_role("cell", name="Return")).to_have_count(2)
    expect(page.locator(".map .label", has_text=HOSTILE)).to_be_visible()
    expect(page.locator("#bound")).to_be_hidden()
    page.get_by_role("button", name="東京堂").press("Enter")
    expect(page.locator(".map .chosen")).to_have_text("東京堂")
    look(page, "day")

    chosen = page.locator(".map .chosen")
    before = chosen.bounding_box()
    page.locator(".map").press("ArrowLeft")
    until(lambda: chosen.bounding_box()["x"] > before["x"] + 50)
    scale = page.inner_text(".leaflet-control-scale")
    page.get_by_role("button", name="Zoom in").click()
    expect(page.locator(".leaflet-control-scale")).not_to_have_text(scale)

    with page.expect_download() as download:
        page.get_by_role("link", name=".csv").click()
    assert download.value.suggested_filename == "Tuesday Ост.csv"
    content = Path(download.value.path()).read_bytes()
    assert content.startswith(codecs.BOM_UTF8) and "東京堂" in content.decode()

    page.get_by_text("How it was solved").press("Enter")
    for picture in page.locator("#solving img").all():
        picture.scroll_into_view_if_needed()
        until(lambda shown=picture: shown.evaluate("each => each.naturalWidth"))
    look(page, "solved")

    page.set_viewport_size(PHONE)
    page.get_by_label("Show").select_option("Vehicle 1")
    expect(page.locator("#stops h2")).to_have_text(["Vehicle 1"])
    box = page.locator("td.arrival:visible").first.bounding_box()
    assert box["x"] + box["width"] <= PHONE["width"]


def test_an_error_stays_in_the_filled_form_and_names_its_field(page, site):
    page.goto("/new")
    page.get_by_label("Name", exact=True).fill("mended")
    choose_file(page, "ragged.csv", "0,1,2\n1,0\n2,1,0")
    expect(page.locator("#fault")).to_contain_text("ragged.csv: line 2")
    expect(page.locator("[name=file]")).to_have_attribute("aria-invalid", "true")

    choose_file(page, "shops.csv", "shop,a,b\nA,0,0\nB,30,40\nC,30,0\nD,0,40")
    expect(page.locator("#fault")).to_be_visible()
    for heading, role in (("shop", "name"), ("a", "x"), ("b", "y")):
        page.get_by_label(f"Role of {heading}", exact=True).select_option(label=role)
    expect(page.locator("#summary")).to_contain_text("4 nodes")
    page.get_by_label("Time limit").fill("-1")
    page.get_by_role("button", name="Solve").click()
    expect(page.locator("#fault")).to_be_focused()
    expect(page.locator("#fault")).to_contain_text("“Time limit” should be greater than 0")
    expect(page.get_by_label("Time limit")).to_have_attribute("aria-invalid", "true")
    look(page, "refused")

    page.get_by_label("Time limit").fill("5")
    page.get_by_label("Time limit").blur()
    expect(page.locator("#fault")).to_be_hidden()
    page.get_by_role("button", name="Solve").dblclick()
    expect(page.locator("#cost")).to_have_text("140")
    assert len(site.client.jobs(name="mended")) == 1


def test_a_drawing_is_shown_before_and_after(page):
    page.goto("/new")
    page.get_by_label("Time limit").fill("1")
    choose_file(page, "bracket.dxf", (ROOT / "examples/bracket.dxf").read_text())
    expect(page.get_by_label("Home")).to_be_visible()
    solve(page)
    expect(page.locator(".map[data-drawn]")).to_have_count(2)
    before, after = (float(page.inner_text(name).split()[0]) for name in ("#before", "#cost"))
    assert after < before
    look(page, "drawing")


def test_every_stop_of_a_long_route_can_be_reached(page, site):
    points = np.random.default_rng(0).integers(0, 10**5, (3000, 2)).tolist()
    job = site.submit({"points": points, "labels": [f"p{i}" for i in range(3000)]}, time_limit=0.5)
    tour = job.wait().tour
    page.goto(f"/jobs/{job.id}")
    expect(page.locator(".map[data-drawn]")).to_be_visible()
    page.get_by_role("link", name="Next").click()
    expect(page.locator("button.stop").first).to_have_text(tour[250])
    page.get_by_role("link", name="Last").click()
    expect(page.locator("button.stop").last).to_have_text(tour[0])
    page.get_by_label("Find a stop").fill(tour[1700])
    page.get_by_label("Find a stop").press("Enter")
    expect(page.locator(".map .chosen")).to_have_text(tour[1700])

    page.get_by_role("link", name="First").click()
    expect(page.locator("button.stop").first).to_have_text(tour[0])
    page.locator(".map").click()  # The chosen stop is in its middle.
    expect(page.locator("button.stop[aria-pressed=true]")).to_have_text(tour[1700])


def test_a_job_is_cancelled_resumed_extended_run_again_and_deleted(page, site):
    job = site.submit(LARGE_MATRIX, name="managed", **ENDLESS)
    page.goto(f"/jobs/{job.id}")
    expect(state(page)).to_have_text("running")
    expect(page.locator("#cost")).not_to_have_text("–")
    page.get_by_text("How it was solved").click()
    expect(page.locator("#gap")).to_contain_text("%")
    with site.client.database.write() as tx:
        jobs.update(tx, job.id, lower_bound=0)
    expect(page.locator("#gap, #bound")).to_have_text(["no bound yet"] * 2)
    look(page, "running")

    waiting = site.submit(MATRIX, slots=1, priority=-5)
    page.goto(f"/jobs/{waiting.id}")
    expect(page.locator("#waiting")).to_contain_text(re.compile(f"for job {job.id}|for slots"))
    waiting.cancel()

    page.goto(f"/jobs/{job.id}")
    for button, word in (("Cancel", "cancelled"), ("Resume", "running"), ("Cancel", "cancelled")):
        page.get_by_role("button", name=button).click()
        expect(state(page)).to_have_text(word)
    page.get_by_label("Seconds more").fill("0.3")
    page.get_by_role("button", name="Give it more time").click()
    expect(state(page)).to_have_text("done")

    page.get_by_role("link", name="Run again").click()
    expect(page.get_by_label("Runs")).to_have_value(str(ENDLESS["runs"]))
    look(page, "rerun")
    page.get_by_label("Method", exact=True).select_option("c-approx")
    page.get_by_label("Seed").fill("7")
    solve(page)
    expect(page.locator("#asked")).to_contain_text(re.compile("method c-approx.*seed 7", re.DOTALL))

    page.get_by_role("link", name="Delete").click()
    look(page, "delete")
    assert len(site.client.jobs(name="managed")) == 2
    page.get_by_role("button", name="Delete").click()
    expect(page.get_by_role("link", name="managed")).to_have_count(1)


def test_an_experiment_and_the_search_and_pages_of_its_jobs(page, site):
    body = {"problems": {"tiny": [[0, 1], [1, 0]]}, "seeds": 52, "tags": ["grid"]}
    site.http.post("/api/experiments/many %3F seeds/jobs", json=body).raise_for_status()
    site.submit(MATRIX, name="Köln Север", tags=["tuesday"])
    page.goto("/experiments")
    look(page, "experiments")
    page.get_by_role("link", name="many ? seeds").click()
    expect(page.get_by_role("link", name="52 done")).to_be_visible()
    expect(page.locator("#results tbody td").nth(3)).to_have_text("2")
    until(lambda: page.locator("#plots img").evaluate("each => each.naturalWidth"))
    look(page, "experiment")

    page.get_by_role("link", name="52 jobs").click()
    expect(rows(page)).to_have_count(50)
    first = rows(page).first.get_attribute("id")
    page.get_by_role("link", name="Older jobs").click()
    expect(rows(page)).to_have_count(2)
    page.get_by_role("link", name="Newer jobs").click()
    expect(rows(page).first).to_have_id(first)
    expect(page.get_by_role("link", name="Newer jobs")).to_be_hidden()

    for label, text in (("Name", "Север"), ("Tag", "tuesday")):
        page.goto("/")
        page.get_by_label(label).fill(text)
        page.get_by_label(label).press("Enter")
        expect(rows(page)).to_have_count(1)
        expect(rows(page).locator("time")).to_contain_text(re.compile(r"20\d\d"))
    look(page, "jobs")


def test_a_refresh_keeps_the_focus_the_scrolling_the_selection_and_a_click(page, site):
    job = site.submit(LARGE_MATRIX, **ENDLESS)
    page.goto(f"/jobs/{job.id}")
    expect(page.locator("#stops")).to_be_visible()
    page.get_by_text("How it was solved").press("Enter")
    time = page.locator("#solving dd").nth(2)

    def refreshed():
        expect(time).not_to_have_text(time.inner_text())

    page.evaluate("getSelection().selectAllChildren(document.querySelector('#asked'))")
    facts = "[scrollY, document.activeElement.nodeName, String(getSelection())]"
    before = page.evaluate(facts)
    refreshed()
    refreshed()
    assert page.evaluate(facts) == before and before[0] > 0 and "50 nodes" in before[2]

    page.get_by_role("button", name="Cancel").hover()
    page.mouse.down()
    page.wait_for_timeout(1500)  # A refresh falls into this.
    page.mouse.up()
    expect(state(page)).to_have_text("cancelled")


def test_the_workers_and_the_reference(page, site):
    page.goto("/workers")
    expect(page.locator(".state.ok")).to_have_count(2 if site.client.broker_url else 0)
    look(page, "workers")
    page.get_by_role("link", name="API").click()
    document = json.loads(site.http.get("/openapi.json").text)
    for path in document["paths"]:
        assert path in page.inner_text("main")
    page.get_by_text("POST /api/jobs/{job_id}/resume").click()
    page.get_by_role("link", name="MoreTime").click()
    expect(page.get_by_text("More seconds.")).to_be_visible()
    look(page, "reference")
