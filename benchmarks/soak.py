"""200 jobs on a real cluster under seeded random faults. None may be lost or changed."""

import random
import time
from collections import Counter

import tourq
from benchmarks.harness import main, new_cluster, report
from tests.faults import FAULTS, miscounted, sample_jobs, short_tasks
from tests.servers import PASSWORD

JOBS = 200
WAVE = 5


@short_tasks()
def soak() -> None:
    rng = random.Random(0)
    wanted = [job for seed in range(JOBS) for job in sample_jobs(seed, 0.1)][:JOBS]
    expected = [tourq.solve(problem, **options).tour for problem, options in wanted]
    faults, jobs = rng.sample(FAULTS * (JOBS // WAVE // len(FAULTS)), JOBS // WAVE), []
    with new_cluster(TOURQ_LEASE_SECONDS="2") as cluster:
        cluster.scheduler()
        cluster.worker(2)
        for fault in faults:
            jobs += [
                cluster.client.submit(p, **options) for p, options in wanted[len(jobs) :][:WAVE]
            ]
            time.sleep(rng.uniform(0, 0.3))
            fault(cluster)
        results = [job.wait(600) for job in jobs]
        print(dict(Counter(fault.__name__ for fault in faults)))
        lost = cluster.client.sql("SELECT 1 FROM task_runs WHERE outcome = 'lost'")
        report("tasks taken back from a silent worker", len(lost))
        same = sum(result.tour == tour for result, tour in zip(results, expected, strict=True))
        report("jobs done, with the undisturbed tour", same, at_least=JOBS)
        report("tasks not counted exactly once", len(miscounted(cluster.client)), at_most=0)
        report("passwords in the logs", cluster.logs().count(PASSWORD), at_most=0)


if __name__ == "__main__":
    main(soak)
