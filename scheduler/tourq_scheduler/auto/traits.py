"""The facts about a problem that `auto` chooses by. They are measured once, and then stored."""

from typing import Self

import numpy as np
from pydantic import BaseModel, ConfigDict

from tourq_scheduler.exact.dp import ProgramShape
from tourq_solvers.constraints.legs.constraint import FixedLegs
from tourq_solvers.constraints.windows import narrowing
from tourq_solvers.constraints.windows.constraint import TimeWindows
from tourq_solvers.dp import subsets
from tourq_solvers.model.features import PLAIN_FEATURES, Feature
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare import limits
from tourq_solvers.prepare.few_pairs import is_nearly_plain
from tourq_solvers.prepare.pairs_as_fleet import has_neighbourhoods, has_paired_stops
from tourq_solvers.prepare.places import has_few_places
from tourq_workers.messages.small import SmallReport

_MAX_NODES_FOR_PLAIN_PROGRAM = 30
_MIN_STOPS_OF_LOOSE_WINDOWS = 100
_MIN_SHARE_OF_LOOSE_WINDOWS = 0.8


class Traits(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    nodes: int
    stops: int
    symmetric: bool
    is_spatial: bool
    is_tour: bool
    """Whether the problem is plain, or plain but for a few precedence pairs."""
    ordered: bool
    route_dependent: bool
    has_negative_moves_with_rates: bool
    needs_repair: bool
    """Whether a plain search's tour may break a fixed leg, a group or a precedence pair."""
    fixed_legs: int
    has_windows: bool
    has_loose_windows: bool
    """Whether it is plain but for time windows, most of which overlap at one moment."""
    has_fleet: bool = False
    """With a fleet, `stops` leaves out the depots."""
    counts_vehicles: bool = False
    takes_longest: bool = False
    has_optional_stops: bool = False
    allows_fleet_program: bool = False
    has_paired_stops: bool = False
    """Whether it is one route, whose precedence pairs each pickup with a delivery, and whose costs
    suit the fleet's search."""
    has_one_route: bool = False
    """Whether its precedence is a total order of single stops."""
    has_few_places: bool = False
    """Whether it is a plain tour of points, most of which coincide with others."""

    free_nodes: int | None = None
    """For a tiny tour, the number of nodes whose positions are not fixed."""
    program: ProgramShape | None = None
    """None if the layered dynamic program will not be used."""
    mean_choices: float = 1.0
    """The mean number of clusters that can take a position in the route."""
    is_condensable: bool = False
    allows_walk_bound: bool = False

    # The tasks that make the first route find out the rest.
    has_initial_tour: bool = False
    has_geometry: bool = True
    """Most good arcs stay inside regions."""
    is_skewed: bool = False
    """The costs are asymmetric, but node potentials make them symmetric."""
    first_round: SmallReport | None = None
    """The report of a small tour's first task, which also evolves tours and begins branching."""

    @classmethod
    def of(cls, problem: Spec) -> Self:
        windows = TimeWindows.find(problem)
        legs = FixedLegs.find(problem.stated)
        traits = cls(
            nodes=problem.size,
            stops=problem.stops,
            symmetric=problem.arcs.symmetric,
            is_spatial=problem.is_spatial,
            is_tour=problem.plain or is_nearly_plain(problem),
            ordered=problem.ordered,
            route_dependent=problem.route_dependent,
            has_negative_moves_with_rates=problem.rates is not None and problem.arcs.low < 0,
            needs_repair=problem.stated is not problem or problem.ordered,
            fixed_legs=0 if legs is None else len(legs.ends),
            has_windows=windows is not None,
            has_loose_windows=windows is not None and _are_loose(problem, windows),
            has_few_places=has_few_places(problem),
        )
        if (fleet := problem.fleet) is not None:
            of_the_fleet = {
                "has_fleet": True,
                "stops": len(fleet.stops),
                "counts_vehicles": fleet.objective == "vehicles",
                "takes_longest": fleet.takes_longest,
                "has_optional_stops": bool(problem.is_optional.any()),
                "allows_fleet_program": limits.allows_fleet_program(problem),
            }
            return traits.model_copy(update=of_the_fleet)
        if _has_one_route(problem):
            return traits.model_copy(update={"has_one_route": True})
        if traits.is_tour and problem.size <= subsets.MAX_NODES:
            return traits.model_copy(update={"free_nodes": len(subsets.free_nodes(problem))})
        if traits.is_tour and problem.size > _MAX_NODES_FOR_PLAIN_PROGRAM:
            return traits
        if not traits.is_tour and has_paired_stops(problem) and has_neighbourhoods(problem):
            traits = traits.model_copy(update={"has_paired_stops": True})
        if windows is not None:
            if problem.size > narrowing.MAX_NODES:
                return traits
            problem = narrowing.narrowed(problem, windows).problem
        of_the_program = {
            "program": ProgramShape.of(problem),
            "mean_choices": float(np.mean(problem.order.latest - problem.order.earliest + 1)),
            "is_condensable": limits.is_condensable(problem),
            "allows_walk_bound": limits.allows_walk_bound(problem),
        }
        return traits.model_copy(update=of_the_program)


def _has_one_route(problem: Spec) -> bool:
    if not problem.ordered or problem.stops < problem.size:
        return False
    return np.array_equal(problem.order.earliest, problem.order.latest)


def _are_loose(problem: Spec, windows: TimeWindows) -> bool:
    """Count the windows that are open as each one opens, and see whether that is ever most."""
    is_plain = problem.stated.features - PLAIN_FEATURES == {Feature.TIME_WINDOWS}
    if not is_plain or problem.stops < _MIN_STOPS_OF_LOOSE_WINDOWS:
        return False
    opened = np.arange(1, problem.size + 1)
    closed = np.searchsorted(np.sort(windows.latest), np.sort(windows.earliest))
    return bool((opened - closed).max() >= _MIN_SHARE_OF_LOOSE_WINDOWS * problem.size)
