"""What `auto` does with each kind of problem. The first recipe that applies is used."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from tourq_scheduler.auto import members
from tourq_scheduler.auto.traits import Traits
from tourq_scheduler.exact import takeovers
from tourq_scheduler.planning.member import Member
from tourq_scheduler.planning.options import AutoOptions
from tourq_solvers.dp import subsets

MemberFactory: TypeAlias = Callable[[Traits, AutoOptions], Member | None]

_MAX_SECONDS_WITHOUT_SEARCH = 1.5
"""A program this quick needs no pruning, and so no search before it."""
_MAX_STOPS_FOR_TAILS = 1_000
"""Beyond this, a beam's tables alone take several seconds."""
_MIN_PAIRED_STOPS = 50
"""With fewer, the dynamic program may find a proof."""
_MIN_CLUSTERS_FOR_REGIONS = 100
_MIN_ORDERED_CLUSTERS_FOR_REGIONS = 220
"""Precedence couples the regions, so a short ordered route is better annealed as a whole."""


class Recipe(NamedTuple):
    name: str
    applies: Callable[[Traits, AutoOptions], bool]
    first_route: Sequence[MemberFactory]
    searches: Sequence[MemberFactory] = ()
    bounds: Sequence[MemberFactory] = ()
    side_bounds: Sequence[MemberFactory] = ()
    """Bounds for the side track, so that a long search does not wait for them."""
    exact: Sequence[MemberFactory] = ()


def _is_tiny_tour(traits: Traits, options: AutoOptions) -> bool:
    return traits.is_tour and traits.nodes <= subsets.MAX_NODES_AT_ONCE


def _is_small_tour(traits: Traits, options: AutoOptions) -> bool:
    return traits.is_tour and members.plain_program(traits, options) is not None


def _is_provable_tour(traits: Traits, options: AutoOptions) -> bool:
    if not traits.is_tour or traits.nodes > members.MAX_NODES_TO_EVOLVE:
        return False
    # Without geometry, a directed relaxation is nearly exact, and is the best guide to a tour.
    is_like_random = not (traits.symmetric or traits.is_skewed or traits.has_geometry)
    return traits.nodes <= members.MAX_NODES_TO_PROVE or is_like_random


def _is_tour_without_geometry(traits: Traits, options: AutoOptions) -> bool:
    return traits.is_tour and not traits.has_geometry and not traits.is_skewed


def _is_medium_tour(traits: Traits, options: AutoOptions) -> bool:
    # The crossover cannot run on whole tours if potentials make costs only nearly symmetric.
    return traits.is_tour and traits.nodes <= members.MAX_NODES_TO_EVOLVE and not traits.is_skewed


def _has_quick_program(traits: Traits, options: AutoOptions) -> bool:
    seconds = min(
        _MAX_SECONDS_WITHOUT_SEARCH, takeovers.FITTING_SHARE_OF_LIMIT * options.time_limit
    )
    return traits.program is not None and traits.program.fits(seconds, options.memory_limit)


def _has_many_clusters(traits: Traits, options: AutoOptions) -> bool:
    fewest = _MIN_ORDERED_CLUSTERS_FOR_REGIONS if traits.ordered else _MIN_CLUSTERS_FOR_REGIONS
    return fewest <= traits.stops < traits.nodes and not traits.route_dependent


def _has_loose_order(traits: Traits, options: AutoOptions) -> bool:
    """Without the walk bound, a beam for the whole route has no guide and no hope of a proof."""
    is_loose = traits.ordered and traits.mean_choices > traits.stops / 2
    is_sequential_ordering = traits.nodes == traits.stops <= _MAX_STOPS_FOR_TAILS
    return is_loose and is_sequential_ordering and not traits.allows_walk_bound


_FIRST_TOURS: Sequence[MemberFactory] = (members.tour_of_places, members.first_tour)

RECIPES = (
    Recipe(
        "tiny fleet",
        lambda traits, _: traits.allows_fleet_program,
        first_route=[],
        exact=[members.fleet_program],
    ),
    Recipe(
        "fleet",
        lambda traits, _: traits.has_fleet,
        first_route=[members.first_routes],
        searches=[members.fleet_search],
        side_bounds=[members.fleet_bound],
    ),
    Recipe(
        "one route",
        lambda traits, _: traits.has_one_route,
        first_route=[],
        exact=[members.total_order],
    ),
    Recipe("tiny tour", _is_tiny_tour, first_route=[], exact=[members.program]),
    Recipe(
        "small tour",
        _is_small_tour,
        first_route=[members.first_tour],
        bounds=[members.branch_and_cut],
        exact=[members.program_after_branching],
    ),
    Recipe(
        "tour",
        _is_provable_tour,
        first_route=_FIRST_TOURS,
        searches=[members.evolution],
        bounds=[members.branch_and_cut],
    ),
    Recipe(
        "tour without geometry",
        _is_tour_without_geometry,
        first_route=_FIRST_TOURS,
        searches=[members.evolution],
        side_bounds=[members.ascent],
    ),
    Recipe(
        "medium tour",
        _is_medium_tour,
        first_route=_FIRST_TOURS,
        searches=[members.brief_regions, members.later_evolution],
        side_bounds=[members.ascent],
    ),
    Recipe(
        "long tour",
        lambda traits, _: traits.is_tour,
        first_route=_FIRST_TOURS,
        searches=[members.regions],
        side_bounds=[members.ascent],
    ),
    Recipe(
        "loose time windows",
        lambda traits, _: traits.has_loose_windows,
        first_route=[members.first_route],
        searches=[members.fitted_tour, members.annealing],
        bounds=[members.cluster_bound],
    ),
    Recipe(
        "time windows",
        lambda traits, _: traits.has_windows,
        first_route=[members.first_route],
        searches=[members.annealing],
        bounds=[members.walk_bound, members.cluster_bound],
        exact=[members.beam],
    ),
    Recipe(
        "small route",
        _has_quick_program,
        first_route=[members.first_route],
        exact=[members.program],
    ),
    Recipe(
        "paired stops",
        lambda traits, _: traits.has_paired_stops and traits.stops >= _MIN_PAIRED_STOPS,
        first_route=[members.first_route, members.first_routes],
        searches=[members.fleet_search],
        bounds=[members.walk_bound, members.cluster_bound],
        side_bounds=[members.node_bound],
    ),
    Recipe(
        "long route",
        _has_many_clusters,
        first_route=[members.first_route],
        searches=[members.cluster_regions],
        bounds=[members.walk_bound, members.cluster_bound],
        side_bounds=[members.node_bound],
        exact=[members.pruned_program, members.beam],
    ),
    Recipe(
        "loose order",
        _has_loose_order,
        first_route=[members.first_route],
        searches=[members.annealing, members.tails],
        bounds=[members.cluster_bound],
    ),
    Recipe(
        "route",
        lambda traits, _: True,
        first_route=[members.first_route],
        searches=[members.annealing],
        bounds=[members.node_bound, members.walk_bound, members.cluster_bound],
        exact=[members.pruned_program, members.beam],
    ),
)


def recipe_for(traits: Traits, options: AutoOptions) -> Recipe:
    return next(recipe for recipe in RECIPES if recipe.applies(traits, options))


def members_of(recipe: Recipe, traits: Traits, options: AutoOptions) -> dict[str, Member]:
    """Set up the recipe's members. If several ask to run alone, the earliest here wins."""

    def made(factories: Sequence[MemberFactory]) -> list[Member]:
        return list(filter(None, (factory(traits, options) for factory in factories)))

    # A target gap depends on the bound, which must then be on the main track to be repeatable.
    side_bounds = [
        member.model_copy(update={"is_on_the_side": options.target_gap is None})
        for member in made(recipe.side_bounds)
    ]
    in_order = made(recipe.first_route) + made(recipe.exact) + side_bounds
    in_order += made(recipe.bounds) + made(recipe.searches)
    return {member.name: member for member in in_order}
