"""The pages with 10,000 jobs and an 85,900-stop route, beside those of a small database."""

from functools import partial

import sqlalchemy as sa
from fastapi.testclient import TestClient

import tourq
from benchmarks.harness import fastest, main, report, scratch
from tests.support import INSTANCES
from tourq.web.app import create
from tourq.web.guard import Policy
from tourq_storage.schema import jobs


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


if __name__ == "__main__":
    main(pages)
