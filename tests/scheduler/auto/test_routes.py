"""The plans for the general model: the dynamic program, annealing, and the two together."""

import math

import pytest

import tourq
from tests.scheduler.driving import Driver
from tests.support import random_matrix
from tourq.generate import generate
from tourq_scheduler.planning.options import AutoOptions
from tourq_scheduler.planning.plan import CONVERGED, EXHAUSTED, INFEASIBLE, Stage
from tourq_scheduler.searches.annealing import Annealing
from tourq_workers.messages.bounds import RouteBoundReport
from tourq_workers.messages.clustered import Anneal, AnnealReport, FirstRoute, trajectory_blobs
from tourq_workers.messages.dp import (
    ExtendLayer,
    Extension,
    LayerReport,
    TraceRoute,
    WholePass,
    layer_blobs,
)
from tourq_workers.messages.relaxations import BoundOnClusters, BoundOnNodes, BoundOnWalks
from tourq_workers.messages.uncompiled import QuickRoute


def layer_report(layer, shards, new_states=100, scores=(), least_dropped=math.inf):
    extension = Extension(
        layer=layer,
        shard_codes=(0, 1, 2, 0),
        shards=shards,
        new_states=new_states,
        source_sets=10,
        bit_holders=(5, 5, 5, 1),
        made_states=new_states,
        kept_states=new_states,
        scores=scores,
        least_dropped=least_dropped,
    )
    return LayerReport(sets=10, states=50, stored_bytes=800, extensions=(extension,))


def test_a_small_program_is_one_task_for_each_first_node():
    driver = Driver.of_method("dp", tourq.Problem(random_matrix(6), clusters="aabbcc"))
    assert driver.advance() == [WholePass(origins=(0, 1))] and driver.units == [2]
    assert driver.advance() == EXHAUSTED


def test_the_shards_that_any_task_fed_are_dealt_to_the_slots():
    driver = Driver.of_method("dp", tourq.Problem(random_matrix(8)), shard_states=100)
    driver.advance()
    driver.advance(layer_report(3, (0, 1)))
    (task,) = driver.advance(layer_report(4, (3, 1)), layer_report(4, (0, 1)), slots=2)
    assert (task.layer, [each.shards for each in driver.tasks]) == (4, [(0, 3), (1,)])
    assert task.next_shard_codes == (0, 1, 2, 0), "these codes still halve the sets"
    (trace,) = driver.advance(layer_report(8, (3,)))
    assert isinstance(trace, TraceRoute)
    assert [stored.layer for stored in trace.sharded_layers] == [3, 4, 8]
    assert driver.advance() == EXHAUSTED
    assert (driver.plan.stats()["states"], driver.plan.stats()["most_shards"]) == (200, 3)


def test_a_pass_that_dies_out_gives_way_to_the_next():
    problem = tourq.Problem(random_matrix(8), clusters="aabbccdd")
    driver = Driver.of_method("dp", problem, shard_states=1)
    (first,) = driver.advance()
    (second,) = driver.advance(layer_report(2, ()))
    assert (first.origin, second.origin, second.layer) == (0, 1, 1)
    assert driver.step.discard == [layer_blobs()]
    assert driver.advance(layer_report(2, ())) == EXHAUSTED


def test_a_beam_doubles_until_a_pass_drops_no_state():
    driver = Driver.of_method("dp", tourq.Problem(random_matrix(8)), beam=10)
    assert isinstance(driver.advance(cost=50)[0], BoundOnWalks)
    reports = [RouteBoundReport(infeasible=False, bound=1)]
    for width, least_dropped in ((10, 40.0), (20, 45.0), (40, math.inf)):
        (task,) = driver.advance(*reports, cost=50)
        reports = []
        assert (task.layer, task.beam.width, task.cost_to_beat) == (1, width, 50)
        driver.advance(layer_report(8, (0,), least_dropped=least_dropped), cost=50)
    assert driver.advance(cost=50) == EXHAUSTED
    assert driver.plan.lower_bound() == 45


def test_the_shards_of_a_beam_share_one_threshold():
    driver = Driver.of_method("dp", tourq.Problem(random_matrix(8)), beam=120, shard_states=10)
    driver.advance()
    driver.advance(layer_report(3, (0, 1)))
    good, poor = (layer_report(4, (0, 1), scores=s) for s in ((1, 2, 3, 4), (5, 6, 7, 8)))
    (task,) = driver.advance(poor, good)
    assert task.beam.max_score == 5


def annealed(driver, cost):
    islands = sum(driver.units) if isinstance(driver.step, Stage) else 0
    return driver.advance(*[AnnealReport(cost=cost)] * islands, cost=cost)


def test_annealing_runs_double_and_each_part_finds_the_one_before():
    driver = Driver(Annealing.create(50, AutoOptions()))
    parts = []
    for _ in range(7):
        (task,) = annealed(driver, cost=10)
        parts.append((task.part, task.parts))
        assert task.part == 0 or trajectory_blobs(task.stage - 1) not in driver.step.discard
    assert parts == [(0, 1), (0, 2), (1, 2), (0, 4), (1, 4), (2, 4), (3, 4)]


@pytest.mark.parametrize("options", [AutoOptions(), AutoOptions(time_limit=1)])
def test_annealing_converges_only_when_the_cost_stops_falling(options):
    driver = Driver(Annealing.create(50, options))
    assert all(annealed(driver, cost) != CONVERGED for cost in range(100, 50, -1))
    assert CONVERGED in [annealed(driver, 50) for _ in range(100)]


def test_auto_goes_straight_to_a_quick_program():
    driver = Driver.of_method("auto", generate("sheet", 5, p=3))
    assert driver.advance() == [QuickRoute(), FirstRoute()]
    assert isinstance(driver.advance(cost=9)[0], WholePass)


def test_auto_tries_a_pruned_program_and_gives_it_up_when_it_grows():
    driver = Driver.of_method("auto", generate("sheet", 40, p=3))
    driver.advance()
    assert [type(task) for task in driver.advance(cost=9)] == [
        BoundOnNodes,
        BoundOnWalks,
        BoundOnClusters,
        Anneal,
    ]
    driver.advance(RouteBoundReport(infeasible=False, bound=7), cost=9)
    driver.advance(cost=9)
    (trial,) = driver.advance(cost=8, bound=7)
    assert isinstance(trial, ExtendLayer) and trial.cost_to_beat == 8
    beam, _, search = driver.advance(layer_report(5, (0,), new_states=10**10), cost=8, bound=7)
    assert beam.beam is not None and beam.layer == 1 and isinstance(search, Anneal)


def test_auto_ends_when_a_bound_shows_that_no_route_exists():
    driver = Driver.of_method("auto", generate("sheet", 40, p=3))
    driver.advance()
    assert BoundOnWalks not in map(type, driver.advance()), "it needs a route"
    assert driver.advance(RouteBoundReport(infeasible=True, bound=math.inf)) == INFEASIBLE


def test_annealing_widens_and_the_worse_half_of_a_lane_takes_over_the_better_runs():
    driver = Driver.of_method("auto", generate("day", 150), time_limit=300)
    driver = Driver(driver.plan.members["annealing"])
    widths, reports = [], []
    while not widths or widths[-1] < 64:
        (task,) = driver.advance(*reports, cost=1000 - driver.number)
        islands = range(driver.units[0]) if isinstance(task, Anneal) else ()
        reports = [AnnealReport(cost=island) for island in islands]
        widths.append(len(islands))
        if len(islands) == 8 and task.part > 0:
            assert [each.source for each in driver.tasks] == [0, 1, 2, 3] * 2
    assert widths[:2] == [4, 0], "a round ends with one task that splices"
    assert driver.plan.work_seconds < 300
