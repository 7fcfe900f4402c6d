"""The plans for plain tours: evolution, proving, and a search beside a proof."""

import math

from tests.scheduler.driving import Driver
from tourq.generate import generate
from tourq_scheduler.planning.plan import (
    INFEASIBLE,
)
from tourq_scheduler.searches.evolution import Evolution
from tourq_workers.messages.plain import Evolve, IslandReport
from tourq_workers.messages.preprocessing import PreprocessingReport
from tourq_workers.messages.proof import (
    Bundle,
    ProofReport,
    RelaxationReport,
    TightenRelaxation,
)
from tourq_workers.messages.small import SmallReport, SolveSmall
from tourq_workers.messages.uncompiled import QuickRoute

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
    _, populating = driver.advance(relaxation(False, guide="g"), cost=100, bound=90)
    assert populating.guide == "g"
    tasks = driver.advance(island(200), cost=100, bound=90)
    assert [type(task) for task in tasks] == [TightenRelaxation, Evolve]
    assert driver.advance(relaxation(closed=True), island(200)) == INFEASIBLE
