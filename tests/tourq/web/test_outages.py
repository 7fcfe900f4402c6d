"""The pages and the server's own jobs when services go away. `benchmarks.pages` times this."""

import http.server
import signal
import subprocess
import threading
import time

import pytest
from playwright.sync_api import expect

from tests.browser import ENDLESS, Site, choose_file, look, needs_chromium, state, tab
from tests.gateways import tls_proxy
from tests.servers import TOURQ, Cluster, Postgres, until
from tests.support import ROOT, random_matrix

pytestmark = needs_chromium

MATRIX = random_matrix(50).tolist()
_OUTAGE_SECONDS = 8


@pytest.fixture
def own_postgres():
    server = Postgres()
    yield server
    server.remove()


def banner(page):
    return page.locator("#troubles")


def has_begun(job):
    return job.status().cost is not None


def test_pages_on_a_cluster_tell_of_each_outage_and_recover(browser, own_postgres, tmp_path):
    with (
        Cluster(own_postgres, tmp_path, TOURQ_LEASE_SECONDS="2") as cluster,
        Site(tmp_path, cluster.database_url, cluster.redis.url) as site,
        tab(browser, site.address) as page,
        tab(browser, site.address) as workers,
    ):
        cluster.scheduler()
        worker = cluster.worker()
        job = site.submit(MATRIX, **ENDLESS)
        page.goto(f"/jobs/{job.id}")
        workers.goto("/workers")

        def recovers():
            expect(banner(page)).to_have_text("")
            expect(state(page)).to_have_text("running")
            expect(workers.locator(".state.ok")).to_have_count(2)

        def says(text, word):
            for each in (page, workers):
                expect(banner(each)).to_contain_text(text)
            expect(state(page)).to_have_text(word)

        recovers()
        with own_postgres.frozen(), tab(browser, site.address) as latecomer:
            says("The database does not answer", "unknown")
            expect(workers.locator(".state.ok")).to_have_count(0)
            assert site.http.head("/healthz").status_code == 503
            assert latecomer.goto("/").status == 503
            look(page, "outage")
        recovers()

        cluster.redis.stop()
        says("Cannot reach the broker", "stalled")
        expect(workers.locator("#services")).to_contain_text("Connection refused")
        look(workers, "unhealthy")
        cluster.redis.start()
        expect(banner(page)).not_to_contain_text("broker")

        cluster.kill(worker)
        says("No worker is running", "stalled")
        expect(workers.get_by_role("row", name=cluster.name(worker)).first).to_contain_text("lost")
        cluster.worker()
        recovers()


def test_without_a_broker_jobs_outlast_a_restart_a_kill_and_an_outage(
    browser, own_postgres, tmp_path
):
    with Site(tmp_path, own_postgres.new_database()) as site, tab(browser, site.address) as page:
        running = site.submit(MATRIX, **ENDLESS)
        queued = site.submit(MATRIX, method="c-approx")
        until(lambda: has_begun(running))
        page.goto(f"/jobs/{running.id}")

        def goes_on():
            expect(banner(page)).to_have_text("")
            expect(state(page)).to_have_text("running")
            runs = running.status().stats["runs"]
            until(lambda: running.status().stats["runs"] > runs)

        for number in (signal.SIGTERM, signal.SIGKILL):
            site.stop(number)
            expect(banner(page)).to_contain_text("The server does not answer")
            expect(state(page)).to_have_text("unknown")
            site.start()
            goes_on()

        own_postgres.stop()
        back_at = time.monotonic() + _OUTAGE_SECONDS
        expect(banner(page)).to_contain_text("Cannot use the database")
        assert page.reload().status == 503
        time.sleep(max(back_at - time.monotonic(), 0))
        own_postgres.start()
        goes_on()

        assert queued.status().status == "queued"
        running.end()
        assert queued.wait(60).status == "done"


def test_the_server_leaves_alone_what_a_command_runs(tmp_path):
    site = Site(tmp_path)
    not_begun = site.client.create(MATRIX)
    flags = [f"--{name}={value}" for name, value in ENDLESS.items()]
    command = [*TOURQ, "solve", ROOT / "examples/deliveries.csv", "--workers=1", *flags]
    with subprocess.Popen(command, env=site.environment, stderr=subprocess.DEVNULL) as solving:
        try:
            until(lambda: site.client.jobs(status="running"))
            with site:
                # The server runs one job at a time, so this would never end behind the other.
                assert site.submit(MATRIX, method="c-approx").wait(60).status == "done"
                assert [job.status for job in site.client.jobs()[1:]] == ["running", "queued"]
        finally:
            solving.kill()
    assert not_begun.status().seconds == 0


def test_behind_a_proxy_with_tls_and_a_prefix_and_with_tiles(browser, tmp_path):
    asked = []

    class Tiles(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as tiles:
        threading.Thread(target=tiles.serve_forever, daemon=True).start()
        origin = f"http://127.0.0.1:{tiles.server_port}"
        settings = {"TOURQ_TILES": origin + "/{z}/{x}/{y}.png", "TOURQ_TILES_CREDIT": "© <Mappers>"}
        with (
            Site(tmp_path, **settings) as site,
            tls_proxy(tmp_path, "/tools/tourq/", site.port) as address,
            tab(browser, address, [origin]) as page,
        ):
            page.goto(address)
            page.get_by_role("link", name="New job").first.click()
            choose_file(page, "towns.csv", (ROOT / "examples/deliveries.csv").read_text())
            page.get_by_role("button", name="Solve").click()
            expect(state(page)).to_have_text("done")
            expect(page.get_by_text("© <Mappers>")).to_be_visible()
            with page.expect_download() as download:
                page.get_by_role("link", name=".gpx").click()
            assert download.value.suggested_filename == "towns.gpx" and asked
            page.get_by_role("link", name="Delete").click()
            page.get_by_role("button", name="Delete").click()
            expect(page.get_by_text("No jobs here")).to_be_visible()
            assert page.url == address

            site.stop()
            expect(banner(page)).to_contain_text("The server does not answer")
        tiles.shutdown()
