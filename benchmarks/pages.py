"""The pages: with 10,000 jobs, with a long route in a browser, and when a service goes away."""

import signal
import time
from functools import partial
from typing import Any

import numpy as np
import sqlalchemy as sa
from fastapi.testclient import TestClient

import tourq
from benchmarks.harness import fastest, main, new_cluster, report, scratch
from tests.browser import Site, chromium, tab
from tests.support import INSTANCES
from tourq.web.app import create
from tourq.web.guard import Policy
from tourq_storage.schema import jobs

_NEXT_FRAME = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


def pages() -> None:
    with scratch() as folder, tourq.Client(folder / "db", "") as client:
        web = TestClient(create(client, Policy()), base_url="http://localhost")

        def seconds(path: str) -> float:
            assert web.get(path).is_success
            return fastest(partial(web.get, path))

        def copy_the_job(times: int) -> None:
            with client.database.write() as tx:
                row = tx.execute(sa.select(*list(jobs.c)[1:])).mappings().first()
                tx.execute(jobs.insert(), [row] * times)

        client.create(INSTANCES / "tsp/pla85900.tsp", time_limit=3).run()
        copy_the_job(99)
        small = seconds("/")
        copy_the_job(9_900)
        report("the list with 10,000 jobs, ms", 1000 * seconds("/"))
        report("over that with 100", seconds("/") / small, at_most=3)
        for path in ("/jobs/1", "/jobs/1/route.png"):
            report(f"{path} with 85,900 stops, s", seconds(path), at_most=2)


def _seconds_until(page: Any, selector: str) -> float:
    began = time.perf_counter()
    page.wait_for_selector(selector, timeout=60_000)
    return time.perf_counter() - began


def long_route() -> None:
    points = np.random.default_rng(0).integers(0, 10**6, (100_000, 2)).tolist()
    with (
        scratch() as folder,
        Site(folder) as site,
        chromium() as browser,
        tab(browser, site.address) as page,
    ):
        job = site.submit({"points": points}, time_limit=3)
        job.wait()
        for visit in ("first", "second"):
            began = time.perf_counter()
            page.goto(f"/jobs/{job.id}")
            page.wait_for_selector(".map[data-drawn]")
            report(f"100,000 stops, {visit} visit: s to the map", time.perf_counter() - began)

        def choose_a_stop() -> None:
            page.locator("button.stop").nth(next(stops)).dispatch_event("click")
            page.evaluate(_NEXT_FRAME)

        def pan() -> None:
            page.locator(".map").press("ArrowLeft")
            page.wait_for_selector(".leaflet-pan-anim", state="detached")
            page.evaluate(_NEXT_FRAME)

        stops = iter((20, 120, 220))
        report("s to pan the whole map, with 0.25 s of animation", fastest(pan), at_most=1)
        report("s to show a chosen stop", fastest(choose_a_stop), at_most=1)


def outages() -> None:
    with (
        new_cluster() as cluster,
        Site(cluster.folder, cluster.database_url, cluster.redis.url) as site,
        chromium() as browser,
        tab(browser, site.address) as page,
    ):
        cluster.scheduler()
        worker = cluster.worker()
        page.goto("/workers")

        def notices(what: str) -> None:
            report(f"s to notice {what}", _seconds_until(page, "#troubles p"), at_most=5)

        def recovers() -> None:
            page.wait_for_selector("#troubles p", state="detached", timeout=60_000)

        with cluster.postgres.frozen():
            began = time.perf_counter()
            assert site.http.head("/healthz").status_code == 503
            report("s to /healthz's 503", time.perf_counter() - began, at_most=5)
        recovers()
        with cluster.postgres.frozen():
            notices("a frozen database")
        recovers()
        site.process.send_signal(signal.SIGSTOP)
        notices("a frozen server")
        site.process.send_signal(signal.SIGCONT)
        recovers()
        cluster.redis.stop()
        notices("a killed broker")
        cluster.redis.start()
        recovers()
        cluster.kill(worker)
        notices("a killed worker")


if __name__ == "__main__":
    main(pages, long_route, outages)
