"""The functions that recipes list. Each sets up one member for a problem's traits.

It returns None where the member cannot take the problem, or would be too slow.
"""

from tourq_scheduler.auto.first_routes import (
    FleetStart,
    GreedyStart,
    PlacesStart,
    RouteStart,
    SmallTourStart,
    Start,
    TiledStart,
    TourStart,
)
from tourq_scheduler.auto.traits import Traits
from tourq_scheduler.bounds.ascent import Ascent
from tourq_scheduler.bounds.branch_and_cut import QUICK_PROOF_SECONDS, BranchAndCut
from tourq_scheduler.bounds.node_bound import NodeBound
from tourq_scheduler.bounds.single_tasks import ClusterBound, FleetBound, PlainBound, WalkBound
from tourq_scheduler.exact.beam import Beam
from tourq_scheduler.exact.dp import DpPlan
from tourq_scheduler.exact.subsets import SubsetsPlan
from tourq_scheduler.exact.takeovers import (
    BRANCHING_SHARE_OF_PROGRAM,
    ROUNDS_BEFORE_PROGRAM,
    FleetProgram,
    PrunedProgram,
    TotalOrder,
    WholeProgram,
)
from tourq_scheduler.planning import pacing
from tourq_scheduler.planning.member import Member
from tourq_scheduler.planning.options import AutoOptions
from tourq_scheduler.planning.pacing import seconds_for_a_first_bound
from tourq_scheduler.searches import populations
from tourq_scheduler.searches.annealing import Annealing, FittedTour
from tourq_scheduler.searches.cluster_regions import ClusterRegions
from tourq_scheduler.searches.cooling import usual_seconds
from tourq_scheduler.searches.evolution import Evolution
from tourq_scheduler.searches.fleet import FleetSearch
from tourq_scheduler.searches.regions import TourRegions
from tourq_scheduler.searches.tails import Tails
from tourq_solvers.prepare.limits import MAX_CLUSTERS_FOR_SIMPLEX
from tourq_workers import throughput
from tourq_workers.messages.small import SolveSmall

MAX_NODES_TO_PROVE = 2_000
"""Beyond this, a linear program is too slow to keep step with the search."""
MAX_NODES_TO_EVOLVE = 5_000
"""Up to here, populations of whole tours do better than regions in the long run."""
_MAX_POINTS_FOR_WHOLE_DESCENT = 150_000

_SMALL_BRANCHING_SECONDS = 0.25
_NODES_PER_SMALL_TOUR = 4
_MAX_NODES_FOR_HEAD_START = 1_500
_HEAD_START_SECONDS = 0.6

_REGION_SECONDS_PER_NODE_BEFORE_EVOLUTION = 0.012
_ROUNDS_THAT_REGIONS_REPLACE = 2

_MIN_LEGS_FOR_PLAIN_TOUR = 20
"""Annealing copes with fewer fixed legs by itself."""
_PLAIN_TOUR_SHARE_OF_LIMIT = 0.15
_MAX_PLAIN_TOUR_SECONDS = 5.0
_MAX_PLAIN_TOUR_STEPS_PER_STOP = 20_000

_FLEET_BOUND_SHARE = 0.12
"""This is of the time limit, or of the search's work where that is less."""

_MAX_TABLE_SHARE_OF_LIMIT = 1 / 15
"""No beam is used if its cost tables alone would take this share of the time limit."""
_FIRST_BEAM_STATES = 500_000
_FIRST_TIMED_BEAM_STATES = 400_000
"""States in all layers of the first pass. With narrow windows, that is usually a proof."""
_USUAL_CHOICES = 25
"""A state is extended by every cluster that can take the next position. If there are more of those
than this, the first pass keeps fewer states, so that it takes no longer."""
_WORK_OF_A_TIMED_STATE = 2


def tour_of_places(traits: Traits, options: AutoOptions) -> Start | None:
    return PlacesStart() if traits.has_few_places else None


def first_tour(traits: Traits, options: AutoOptions) -> Start:
    if traits.nodes < pacing.MIN_NODES_FOR_WIDE_SEARCH:
        seconds = _SMALL_BRANCHING_SECONDS
        if (program := plain_program(traits, options)) is not None:
            seconds = min(seconds, BRANCHING_SHARE_OF_PROGRAM * program.seconds)
        tours = min(traits.nodes // _NODES_PER_SMALL_TOUR, populations.FIRST_POPULATIONS[0])
        task = SolveSmall(tours=tours, branching_seconds=seconds, target_gap=options.target_gap)
        return SmallTourStart(task=task)
    if traits.is_spatial and traits.nodes > MAX_NODES_TO_EVOLVE:
        descends = traits.nodes <= _MAX_POINTS_FOR_WHOLE_DESCENT
        if not descends and not traits.needs_repair:
            return TiledStart(nodes=traits.nodes, descends=False)
        return GreedyStart(nodes=traits.nodes, descends=descends)
    return TourStart(symmetric=traits.symmetric, surveys=traits.nodes > MAX_NODES_TO_PROVE)


def first_route(traits: Traits, options: AutoOptions) -> Start:
    if traits.has_windows:
        return RouteStart(bounds_arrivals=True)
    if traits.fixed_legs < _MIN_LEGS_FOR_PLAIN_TOUR or not traits.is_spatial:
        return RouteStart()
    seconds = min(_PLAIN_TOUR_SHARE_OF_LIMIT * options.time_limit, _MAX_PLAIN_TOUR_SECONDS)
    affordable = int(seconds * throughput.LOCAL_SEARCH_STEPS_PER_SECOND)
    useful = _MAX_PLAIN_TOUR_STEPS_PER_STOP * traits.stops
    return RouteStart(plain_tour_steps=min(affordable, useful))


def first_routes(traits: Traits, options: AutoOptions) -> Start:
    return FleetStart(has_fleet=traits.has_fleet)


def fleet_search(traits: Traits, options: AutoOptions) -> Member:
    return FleetSearch(
        stops=traits.stops,
        counts_vehicles=traits.counts_vehicles,
        takes_longest=traits.takes_longest,
        has_optional=traits.has_optional_stops,
        is_one_paired_route=not traits.has_fleet,
        time_limit=options.time_limit,
        uses_whole_limit=options.uses_whole_limit,
        has_target=options.has_target,
        islands=options.islands,
    )


def fleet_bound(traits: Traits, options: AutoOptions) -> Member:
    seconds = options.time_limit
    if not options.uses_whole_limit:
        seconds = min(seconds, usual_seconds(traits.stops))
    return FleetBound(seconds=_FLEET_BOUND_SHARE * seconds)


def fleet_program(traits: Traits, options: AutoOptions) -> Member:
    return FleetProgram()


def total_order(traits: Traits, options: AutoOptions) -> Member:
    return TotalOrder()


def evolution(traits: Traits, options: AutoOptions, skipped_rounds: int = 0) -> Member:
    first_round = traits.first_round
    return Evolution(
        nodes=traits.nodes,
        symmetric=traits.symmetric,
        has_initial_tour=traits.has_initial_tour,
        time_limit=options.time_limit,
        uses_whole_limit=options.uses_whole_limit,
        islands=options.islands,
        rounds=skipped_rounds if first_round is None else 1,
        skipped_rounds=skipped_rounds,
        generations=0 if first_round is None else first_round.generations,
    )


def later_evolution(traits: Traits, options: AutoOptions) -> Member:
    return evolution(traits, options, _ROUNDS_THAT_REGIONS_REPLACE)


def regions(traits: Traits, options: AutoOptions) -> Member:
    return TourRegions(
        nodes=traits.nodes,
        symmetric=traits.symmetric or traits.is_skewed,
        is_rough=traits.is_spatial and traits.nodes > _MAX_POINTS_FOR_WHOLE_DESCENT,
        min_tasks=options.islands or 1,
        uses_whole_limit=options.uses_whole_limit,
        needs_repair=traits.needs_repair,
        has_target=options.has_target,
    )


def brief_regions(traits: Traits, options: AutoOptions) -> Member:
    seconds = _REGION_SECONDS_PER_NODE_BEFORE_EVOLUTION * traits.nodes
    changes = {"max_seconds": seconds, "uses_whole_limit": False}
    return regions(traits, options).model_copy(update=changes)


def cluster_regions(traits: Traits, options: AutoOptions) -> Member:
    return ClusterRegions(
        nodes=traits.nodes,
        stops=traits.stops,
        min_tasks=options.islands or 1,
        uses_whole_limit=options.uses_whole_limit,
    )


def annealing(traits: Traits, options: AutoOptions) -> Member:
    return Annealing.create(traits.stops, options)


def tails(traits: Traits, options: AutoOptions) -> Member:
    return Tails.create(options)


def fitted_tour(traits: Traits, options: AutoOptions) -> Member:
    return FittedTour(seconds=seconds_for_a_first_bound(options.time_limit))


def branch_and_cut(traits: Traits, options: AutoOptions) -> Member:
    is_guided = traits.first_round is None and traits.nodes <= _MAX_NODES_FOR_HEAD_START
    member = BranchAndCut(
        nodes=traits.nodes,
        time_limit=options.time_limit,
        uses_whole_limit=options.uses_whole_limit,
        has_search=plain_program(traits, options) is None,
        head_start_seconds=_HEAD_START_SECONDS if is_guided and not traits.symmetric else 0.0,
    )
    if traits.first_round is not None:
        member.absorb(traits.first_round.proof)
    return member


def ascent(traits: Traits, options: AutoOptions) -> Member:
    symmetric = traits.symmetric or traits.is_skewed
    return Ascent.create(traits.nodes, traits.is_spatial, symmetric, options.time_limit)


def node_bound(traits: Traits, options: AutoOptions) -> Member | None:
    """Return the relaxation on nodes. A problem too large for it may get a plain tour's bound."""
    if traits.is_condensable:
        adds_to_cluster_bound = (
            traits.stops < traits.nodes or traits.stops > MAX_CLUSTERS_FOR_SIMPLEX
        )
        if traits.stops > 2 and adds_to_cluster_bound and not traits.has_negative_moves_with_rates:
            return NodeBound(time_limit=options.time_limit)
        return None
    if traits.stops < traits.nodes or traits.route_dependent:
        return None
    return Ascent.in_tiles(traits.nodes, options.time_limit) if traits.is_spatial else PlainBound()


def cluster_bound(traits: Traits, options: AutoOptions) -> Member | None:
    if not traits.is_condensable or not 2 < traits.stops <= MAX_CLUSTERS_FOR_SIMPLEX:
        return None
    return ClusterBound(seconds=seconds_for_a_first_bound(options.time_limit))


def walk_bound(traits: Traits, options: AutoOptions) -> Member | None:
    if not traits.allows_walk_bound:
        return None
    return WalkBound(seconds=seconds_for_a_first_bound(options.time_limit))


def plain_program(traits: Traits, options: AutoOptions) -> SubsetsPlan | DpPlan | None:
    """Return the dynamic program of a plain tour, if it fits the time and the memory."""
    if traits.program is None:
        return None if traits.free_nodes is None else SubsetsPlan(free_nodes=traits.free_nodes)
    seconds = options.time_limit if options.uses_whole_limit else QUICK_PROOF_SECONDS
    if not traits.program.fits(seconds, options.memory_limit):
        return None
    return DpPlan.of_shape(traits.program, options)


def program(traits: Traits, options: AutoOptions) -> Member:
    if traits.program is None:
        return WholeProgram(program=SubsetsPlan(free_nodes=traits.free_nodes or 0))
    return WholeProgram(program=DpPlan.of_shape(traits.program, options))


def program_after_branching(traits: Traits, options: AutoOptions) -> Member:
    return program(traits, options).model_copy(update={"waits_for_branching": True})


def pruned_program(traits: Traits, options: AutoOptions) -> Member:
    assert traits.program is not None
    return PrunedProgram(
        program=DpPlan.of_shape(traits.program, options),
        time_limit=options.time_limit,
        tries_again=beam(traits, options) is None,
    )


def beam(traits: Traits, options: AutoOptions) -> Member | None:
    shape = traits.program
    if shape is None or not (traits.has_windows or traits.ordered or traits.route_dependent):
        return None
    table_seconds = shape.size.passes * shape.size.table_seconds
    if table_seconds >= _MAX_TABLE_SHARE_OF_LIMIT * options.time_limit:
        return None
    layers = shape.size.passes * shape.stops
    if traits.has_windows:
        states = int(_FIRST_TIMED_BEAM_STATES * min(1, _USUAL_CHOICES / traits.mean_choices))
        return Beam(
            program=DpPlan.of_shape(shape, options, _WORK_OF_A_TIMED_STATE),
            width=max(1, states // layers),
            uses_whole_limit=options.uses_whole_limit,
            max_fruitless_passes=5,
            goes_first=True,
        )
    return Beam(
        program=DpPlan.of_shape(shape, options),
        width=max(1, _FIRST_BEAM_STATES // layers),
        uses_whole_limit=options.uses_whole_limit,
        max_fruitless_passes=3,
        search_rounds_first=ROUNDS_BEFORE_PROGRAM,
    )
