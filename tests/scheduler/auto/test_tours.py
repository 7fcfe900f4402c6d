"""The plans for plain tours: evolution, proving, and a search beside a proof."""

import math

import pytest

from tests.scheduler.driving import Driver
from tourq.generate import generate
from tourq_scheduler.bounds.branch_and_cut import BranchAndCut
from tourq_scheduler.planning.plan import COMPLETED, CONVERGED, EXHAUSTED, INFEASIBLE
from tourq_scheduler.searches.evolution import Evolution
from tourq_workers.messages.dp import CountsReport
from tourq_workers.messages.plain import Evolve, IslandReport, PopulateIsland
from tourq_workers.messages.preprocessing import PreprocessingReport, SolveAssignment
from tourq_workers.messages.proof import (
    Bundle,
    ProofReport,
    RelaxationReport,
    SearchSubtree,
    TightenRelaxation,
)
from tourq_workers.messages.small import SmallReport, SolveSmall
from tourq_workers.messages.uncompiled import QuickRoute, SolveBySubsets

PREPROCESSED = PreprocessingReport(infeasible=False, symmetric=False, has_geometry=False)


def island(mean_cost, work=10**9):
    return IslandReport(best_cost=100, mean_cost=mean_cost, generations=10, work=work)


def branching(taken, seconds=0.5, closed_bound=math.inf, **bounds):
    """Each keyword is a new bundle with its bound."""
    bundles = tuple(Bundle(blob=name, bound=bound) for name, bound in bounds.items())
    return ProofReport(
        taken=taken, bundles=bundles, closed_bound=closed_bound, branching_seconds=seconds, nodes=7
    )


def relaxation(is_solved=True, guide=None, max_easy_cost=95, closed=False):
    return RelaxationReport(
        **dict(branching("root") if closed else branching(None, seconds=0, root=90)),
        held_karp_bound=90 if is_solved else None,
        max_easy_cost=max_easy_cost,
        guide=guide,
    )


def after_the_first_task(nodes=200, cost=100, max_easy_cost=95, **options):
    """The relaxation's bound is 90. Return the driver and the tasks of the second stage."""
    driver = Driver.of_method("auto", generate("uniform", nodes), **options)
    assert [type(task) for task in driver.advance()] == [QuickRoute, SolveSmall]
    report = SmallReport(generations=9, proof=relaxation(max_easy_cost=max_easy_cost))
    return driver, driver.advance(report, cost=cost, bound=90)


def test_a_round_goes_from_single_cycles_to_blocks_to_a_larger_population():
    driver = Driver(Evolution(nodes=500, time_limit=60, islands=None))
    (populating,) = driver.advance()
    first_population = populating.tours * driver.units[0]
    for mean_cost in (200, 150, 120):
        (task,) = driver.advance(island(mean_cost))
        assert not task.use_blocks and not task.include_incumbent
    (task,) = driver.advance(island(120))
    assert task.use_blocks and task.include_incumbent
    (populating,) = driver.advance(island(120), cost=100, guide="g")
    assert isinstance(populating, PopulateIsland) and populating.guide == "g"
    assert populating.tours * driver.units[0] > 2 * first_population


@pytest.mark.parametrize("saving", [0, 1])
def test_under_a_chosen_limit_evolution_converges_only_when_rounds_stop_paying(saving):
    driver = Driver(Evolution(nodes=500, time_limit=60, islands=None, uses_whole_limit=True))
    driver.advance()
    steps = [driver.advance(island(100), cost=1000 - saving * stage) for stage in range(30)]
    assert (CONVERGED in steps) == (saving == 0)


@pytest.mark.parametrize("uses_whole_limit", [False, True])
def test_a_chosen_limit_buys_ever_wider_populations(uses_whole_limit):
    plan = Evolution(nodes=1000, time_limit=60, islands=None, uses_whole_limit=uses_whole_limit)
    driver = Driver(plan)
    driver.advance()
    widths = []
    while driver.advance(island(100), cost=100) != CONVERGED:
        widths += driver.units
    assert (max(widths) >= 128) == uses_whole_limit


def test_a_bound_is_that_of_the_lowest_subproblem_whether_open_or_closed():
    driver = Driver(BranchAndCut(nodes=100, time_limit=60))
    assert isinstance(driver.advance()[0], TightenRelaxation)
    assert driver.plan.lower_bound() is None
    assert driver.advance(relaxation(), cost=100)[0].bundle == "root"
    driver.advance(branching("root", high=97, low=93, useless=100), cost=100)
    assert [task.bundle for task in driver.tasks] == ["low", "high"]
    assert driver.step.discard == ["root"]
    assert driver.plan.lower_bound() == 93
    reports = branching("low", closed_bound=99.5), branching("high", closed_bound=100)
    assert driver.advance(*reports, cost=100) == COMPLETED
    assert driver.plan.lower_bound() == 99.5
    assert driver.plan.stats() == {"held_karp_bound": 90, "branch_nodes": 28}


def test_a_tree_gets_ever_more_tasks_at_once():
    driver = Driver(BranchAndCut(nodes=100, time_limit=60))
    driver.advance(relaxation(), cost=100)
    for _ in range(24):
        names = [task.bundle for task in driver.tasks]
        halves = [branching(name, 1, **{name + "0": 91, name + "1": 91}) for name in names]
        driver.advance(*halves, cost=100)
        if driver.units[0] >= 64:
            return
    pytest.fail(f"the last stage had {driver.units} tasks")


def test_with_no_proof_in_sight_the_job_ends_after_one_more_round():
    driver, tasks = after_the_first_task()
    kinds = set()
    while tasks != CONVERGED:
        kinds |= set(map(type, tasks))
        tasks = driver.advance(island(100), cost=99, bound=90)
    assert kinds == {PopulateIsland, Evolve} and driver.plan.stats()["rounds"] == 2


def test_a_proof_that_looks_easy_goes_first_until_its_bound_stalls():
    driver, (task,) = after_the_first_task(cost=94)
    for _ in range(4):
        assert isinstance(task, SearchSubtree)
        name = task.bundle
        (task,) = driver.advance(branching(name, 0.1, **{name + "x": 90}), cost=94, bound=90)
    assert isinstance(task, PopulateIsland)


def test_a_chosen_limit_is_used_for_a_hard_proof_once_the_search_has_settled():
    driver, tasks = after_the_first_task(time_limit=60)
    while not isinstance(tasks[0], SearchSubtree):
        tasks = driver.advance(island(100), cost=100, bound=90)
    assert driver.plan.stats()["rounds"] == 2
    assert [type(task) for task in tasks] == [SearchSubtree, PopulateIsland]


def test_a_wide_search_that_has_settled_pauses_for_a_trial_of_the_proof():
    driver = Driver.of_method("auto", generate("uniform", 1000), time_limit=60)
    driver.advance()
    driver.advance(PREPROCESSED, cost=100, bound=1)
    tasks = driver.advance(relaxation(), cost=100, bound=90)
    while driver.plan.stats().get("rounds") != 2:
        tasks = driver.advance(island(100), cost=100, bound=90)
    for _ in range(3):
        (task,) = tasks
        assert isinstance(task, SearchSubtree)
        name = task.bundle
        tasks = driver.advance(branching(name, 0.5, **{name + "x": 90}), cost=100, bound=90)
    assert isinstance(tasks[0], PopulateIsland)


def test_the_dynamic_program_takes_over_from_a_slow_proof():
    driver, (task,) = after_the_first_task(nodes=19)
    assert isinstance(task, SearchSubtree)
    assert driver.advance(branching("root", 9, open=91), cost=100) == [SolveBySubsets()]
    assert driver.advance(CountsReport(sets=1, states=1), cost=100) == EXHAUSTED


def test_a_larger_tour_is_searched_beside_its_relaxation():
    driver = Driver.of_method("auto", generate("uniform", 1000))
    assert driver.advance() == [QuickRoute(), SolveAssignment()]
    assert [type(task) for task in driver.advance(PREPROCESSED, cost=100, bound=1)] == [
        TightenRelaxation
    ]
    _, populating = driver.advance(relaxation(False, guide="g"), cost=100, bound=90)
    assert populating.guide == "g"
    tasks = driver.advance(island(200), cost=100, bound=90)
    assert [type(task) for task in tasks] == [TightenRelaxation, Evolve]
    assert driver.advance(relaxation(closed=True), island(200)) == INFEASIBLE
