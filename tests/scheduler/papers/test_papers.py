import numpy as np
import pytest

import tourq
from tests.scheduler.driving import Driver
from tests.support import random_matrix
from tourq_scheduler.planning.plan import COMPLETED
from tourq_workers.messages.barketau import SampleReport
from tourq_workers.messages.bounds import BoundReport, FirstBound
from tourq_workers.messages.c_approx import CyclesReport
from tourq_workers.messages.kotov import Construct, ConstructionReport
from tourq_workers.messages.polish import Polish, PolishReport


def sample_report(costs):
    return SampleReport(
        runs=len(costs),
        mean=np.mean(costs),
        squared_deviations=np.var(costs) * len(costs),
        bin_edges=(0, 5, 100),
        bin_counts=np.histogram(costs, (0, 5, 100))[0].tolist(),
    )


def test_barketau_covers_its_runs_and_pools_their_statistics():
    problem = tourq.Problem(random_matrix(5), visit_costs=[2] * 5)
    driver = Driver.of_method("barketau", problem, runs=10**17 + 1)
    bound, sample = driver.advance()
    assert bound == FirstBound()
    assert 0 <= driver.units[1] * sample.runs_per_task - sample.runs < sample.runs_per_task
    reports = BoundReport(infeasible=False), sample_report([1, 2, 9]), sample_report([4, 40])
    assert driver.advance(*reports) == COMPLETED
    stats, costs = driver.plan.stats(), np.array([1, 2, 9, 4, 40]) + 10
    assert (stats["mean"], stats["std"]) == pytest.approx((costs.mean(), costs.std()))
    assert stats["histogram"] == {"edges": [10, 15, 110], "counts": [3, 2]}


def test_c_approx_keeps_the_first_best_start_and_the_best_polish():
    driver = Driver.of_method("c-approx", tourq.Problem(random_matrix(16)), polish=True)
    _, polish = driver.advance()
    assert isinstance(polish, Polish) and driver.units[1] * polish.inner.starts_per_task == 16
    driver.advance(
        PolishReport(inner=CyclesReport(costs=(9, 5), best_start=1), cost_before=5, cost_after=4),
        PolishReport(inner=CyclesReport(costs=(5, 7), best_start=2), cost_before=5, cost_after=3),
    )
    assert driver.plan.progress() == 4 / 16
    assert driver.plan.stats() == {
        "variant": "c",
        "starts": 4,
        "best_start": 1,
        "mean": 6.5,
        "worst": 9,
        "cost_before_polish": 5,
        "cost_after_polish": 3,
    }


def test_kotov_needs_no_other_bound_and_shows_its_report():
    driver = Driver.of_method("kotov", tourq.Problem(random_matrix(6, high=3)))
    assert driver.advance() == [Construct()] and driver.plan.stats() == {}
    counts = {"red_vertices": 2, "uncovered_red_vertices": 0, "path_arcs": 4, "cheap_arcs": 5}
    report = ConstructionReport(groups={"RB": 1}, assignment_bound=6, **counts)
    assert driver.advance(report) == COMPLETED
    assert driver.plan.stats() == {"groups": {"RB": 1}, "assignment_bound": 6, **counts}
