"""The plans for long plain tours: regions, the ascent, and how they are put together."""

import pytest

from tests.scheduler.driving import Driver
from tourq.generate import generate
from tourq_scheduler.bounds.ascent import Ascent
from tourq_scheduler.planning.plan import COMPLETED, CONVERGED, Stage
from tourq_scheduler.searches.regions import TourRegions
from tourq_workers import throughput
from tourq_workers.messages.ascent import Ascend, AscendInTile, PriceArcs, SpanPoints
from tourq_workers.messages.plain import PopulateIsland
from tourq_workers.messages.preprocessing import JoinGreedily, PreprocessingReport
from tourq_workers.messages.regions import ImproveRegion, MergeRegions, MergeReport


def preprocessing(has_geometry, symmetric=False):
    return PreprocessingReport(infeasible=False, symmetric=symmetric, has_geometry=has_geometry)


@pytest.mark.parametrize("nodes", [6_000, 13_000, 100_000, 2_000_000])
@pytest.mark.parametrize("symmetric", [True, False])
def test_sweeps_grow_wide_enough_for_any_cluster(nodes, symmetric):
    driver = Driver(TourRegions(nodes=nodes, symmetric=symmetric, uses_whole_limit=True))
    widths = {}
    while driver.advance() != CONVERGED:
        if driver.advance(MergeReport(cost=1)) != CONVERGED:
            widths[driver.plan.work_seconds] = driver.units[-1]
    assert max(width for seconds, width in widths.items() if seconds < 1500) >= 64
    assert max(widths.values()) >= 1000


@pytest.mark.parametrize("saving", [0, 1])
def test_regions_converge_only_when_sweeps_stop_paying(saving):
    driver = Driver(TourRegions(nodes=20_000, symmetric=True))
    steps = []
    for sweep in range(8):
        steps += [driver.advance(), driver.advance(MergeReport(cost=100 - saving * sweep))]
    assert (CONVERGED in steps) == (saving == 0)


def test_a_cut_sweep_is_wrapped_up_once():
    driver = Driver(TourRegions(nodes=20_000, symmetric=True))
    driver.advance()
    assert isinstance(driver.advance(MergeReport(cost=1))[0], ImproveRegion)
    (batch,) = driver.plan.wrap_up().batches
    assert batch.task == MergeRegions(sweep=1, next_splits=None, stores_tour=True)
    assert driver.plan.wrap_up() is None


@pytest.mark.parametrize(("nodes", "is_spatial"), [(10_000, False), (100_000, True)])
def test_the_ascent_keeps_to_its_share_of_the_limit(nodes, is_spatial):
    driver = Driver(Ascent.create(nodes, is_spatial, False, time_limit=30))
    tasks = []
    while (step := driver.advance()) != COMPLETED:
        tasks += step
    if is_spatial:
        assert [type(task) for task in tasks] == [AscendInTile, SpanPoints]
        steps = tasks[0].steps
    else:
        assert [type(task) for task in tasks] == [Ascend, PriceArcs] * tasks[0].turns + [Ascend]
        steps = tasks[0].turns * tasks[0].steps_per_turn
    assert 1 < steps * nodes / throughput.ASCENT_NODES_PER_SECOND <= 30 / 5


@pytest.mark.parametrize("target_gap", [None, 0.01])
def test_the_ascent_keeps_step_only_for_a_target_gap(target_gap):
    driver = Driver.of_method("auto", generate("points", 20_000), target_gap=target_gap)
    driver.advance()
    assert driver.plan.next_side_stage(1) is None
    assert driver.advance() == [JoinGreedily(descends=True)] and driver.step.must_finish
    tasks = driver.advance(preprocessing(True, symmetric=True), cost=9, bound=1)
    is_on_the_side = isinstance(driver.plan.next_side_stage(1), Stage)
    assert is_on_the_side == (target_gap is None) == (len(tasks) == 1)


@pytest.mark.parametrize("has_geometry", [True, False])
def test_a_few_thousand_nodes_end_with_populations(has_geometry):
    driver = Driver.of_method("auto", generate("uniform", 2_100))
    driver.advance()
    kinds = [type(driver.advance(preprocessing(has_geometry), cost=9, bound=1)[-1])]
    while kinds[-1] is not PopulateIsland:
        reports = [MergeReport(cost=9)] if kinds[-1] is MergeRegions else []
        kinds.append(type(driver.advance(*reports, cost=9, bound=1)[-1]))
    assert (ImproveRegion in kinds) == has_geometry
