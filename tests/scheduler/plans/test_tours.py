"""The plans for plain tours: breeding, proving, and a search beside a proof."""

import pytest

from tests.scheduler.plans.driving import Driver
from tourq.generate import generate
from tourq_scheduler.plan import COMPLETED, CONVERGED, INFEASIBLE
from tourq_scheduler.plans.breeding import Breeding
from tourq_scheduler.plans.proving import Proving
from tourq_workers.messages.bounds import BoundReport
from tourq_workers.messages.plain import (
    Evolve,
    FoundIsland,
    IslandReport,
    SolveAssignment,
    StopgapTour,
)
from tourq_workers.messages.proof import (
    BranchingReport,
    ContinueBranching,
    RelaxationReport,
    StartBranching,
    TightenRelaxation,
    proof_blobs,
)


def island(mean_cost, work=10**9):
    return IslandReport(best_cost=100, mean_cost=mean_cost, generations=10, work=work)


def relaxation(finished, guide_stage=None):
    return RelaxationReport(finished=finished, guide_stage=guide_stage, infeasible=False)


def branching(has_open_nodes=False, needs_more_arcs=False, work_seconds=0.1):
    return BranchingReport(
        has_open_nodes=has_open_nodes,
        needs_more_arcs=needs_more_arcs,
        work_seconds=work_seconds,
        nodes=7,
        infeasible=False,
    )


def test_a_round_goes_from_single_cycles_to_blocks_to_a_larger_population():
    driver = Driver(Breeding(nodes=500, time_limit=60, islands=None))
    (founding,) = driver.advance()
    first_population = founding.tours * driver.units[0]
    for mean_cost in (200, 150, 120):
        (task,) = driver.advance(island(mean_cost))
        assert not task.use_blocks and not task.include_best_tour
    (task,) = driver.advance(island(120))
    assert task.use_blocks and task.include_best_tour
    (founding,) = driver.advance(island(120), relaxation(False, guide_stage=3), cost=100)
    assert isinstance(founding, FoundIsland) and founding.guide_stage == 3
    assert founding.tours * driver.units[0] > 2 * first_population


@pytest.mark.parametrize("saving", [0, 1])
def test_breeding_converges_only_when_rounds_stop_paying(saving):
    driver = Driver(Breeding(nodes=500, time_limit=60, islands=None))
    driver.advance()
    steps = [driver.advance(island(100), cost=1000 - saving * stage) for stage in range(30)]
    assert (CONVERGED in steps) == (saving == 0)


@pytest.mark.parametrize("uses_whole_limit", [False, True])
def test_a_chosen_limit_buys_ever_wider_populations(uses_whole_limit):
    plan = Breeding(nodes=1000, time_limit=60, islands=None, uses_whole_limit=uses_whole_limit)
    driver = Driver(plan)
    widths = []
    while driver.advance(island(100), cost=100) != CONVERGED:
        widths += driver.units
    assert (max(widths) >= 128) == uses_whole_limit


@pytest.fixture
def at_the_root():
    """The linear program was finished in stage 2, and the first tree is laid out."""
    driver = Driver(Proving(nodes=100, time_limit=60))
    driver.advance()
    assert isinstance(driver.advance(relaxation(False))[0], TightenRelaxation)
    assert isinstance(driver.advance(relaxation(True), cost=120, bound=100)[0], StartBranching)
    return driver


def test_a_tree_with_too_few_arcs_is_grown_again_from_the_same_relaxation(at_the_root):
    arcs = []
    while (step := at_the_root.advance(branching(needs_more_arcs=True), cost=120)) != COMPLETED:
        assert step[0].relaxation_stage == 2 and proof_blobs(2) not in at_the_root.step.discard
        arcs.append(step[0].max_arcs)
    assert len(arcs) > 1 and arcs == sorted(set(arcs))


def test_a_much_better_tour_starts_a_new_tree(at_the_root):
    report = branching(has_open_nodes=True)
    assert isinstance(at_the_root.advance(report, cost=115)[0], ContinueBranching)
    assert isinstance(at_the_root.advance(report, cost=105)[0], StartBranching)
    assert at_the_root.plan.stats() == {"held_karp_bound": 100, "branch_nodes": 14}


def test_branching_stops_at_its_share_of_the_limit(at_the_root):
    report = branching(has_open_nodes=True, work_seconds=16)
    assert at_the_root.advance(report, cost=120) == COMPLETED


def test_a_tour_is_searched_beside_its_bound():
    driver = Driver.of_method("auto", generate("uniform", 50))
    assert driver.advance() == [StopgapTour(), SolveAssignment()]
    assert [type(task) for task in driver.advance(cost=9, bound=1)] == [TightenRelaxation]
    _, founding = driver.advance(relaxation(False, guide_stage=2), cost=9, bound=2)
    assert founding.guide_stage == 2
    tasks = driver.advance(relaxation(False), island(200), cost=9, bound=2)
    assert [type(task) for task in tasks] == [TightenRelaxation, Evolve]
    assert driver.advance(BoundReport(infeasible=True)) == INFEASIBLE
