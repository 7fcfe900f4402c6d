"""The stops are shared among vehicles."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from tourq_solvers.base.clock import is_clock_time
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option
from tourq_solvers.constraints.vehicles import inputs
from tourq_solvers.costs.detours import out_and_back
from tourq_solvers.model import trips
from tourq_solvers.model.constraint import Argument, Bar, Constraint, FileKind, objective_argument
from tourq_solvers.model.features import FLEET_FEATURES, Feature, phrase
from tourq_solvers.model.fleet import Fleet, Kind
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec, counted

RELATIVE_TOLERANCE = 1e-12
"""A sum of distances or of loads may pass its limit by this share, for rounding errors."""

_PHRASES = {
    "shift": "a shift",
    "breaks": "breaks",
    "max_distance": "a longest distance",
    "max_duration": "a longest duration",
}
_ADVICE = {Feature.PRECEDENCE: "shipments"}


@dataclass(frozen=True)
class Vehicles(Constraint):
    key = "vehicles"
    feature = Feature.FLEET
    heading = "Fleet"
    arguments = (
        Argument(
            "vehicles",
            int | str | list[dict[str, Any]],
            FileKind.VEHICLES,
            "Share the stops among vehicles. Give their number, or a table of them.",
        ),
        Argument(
            "capacity",
            float | list[float | None],
            str,
            "The most that a vehicle carries. For two dimensions, write 100,20.",
        ),
        Argument(
            "shift", str | list[float | str | None], str, "The vehicles' hours, as in 8:00-17:00."
        ),
        Argument(
            "breaks",
            str | list[Any],
            str,
            'The drivers\' breaks, as in "30 min in 11:30-13:30", with ; between several.',
        ),
        Argument("max_distance", float, float, "Let no route's moves cost more than this."),
        Argument("max_duration", float | str, str, "Let no route take longer than this."),
        Argument("fixed_cost", float, float, "Pay this for each vehicle that is used."),
        objective_argument("longest", "vehicles"),
    )

    kinds: list[dict[str, Any]]
    """As `inputs.checked_kinds` returns them. One without a start or an end has the problem's."""
    objective: str
    is_lone: bool = False
    """See `Fleet.is_lone`."""

    @classmethod
    def from_arguments(cls, problem: Spec, **given: Any) -> Self | None:
        known = cls.find(problem)
        is_lone = problem.vehicles is None and not given.keys() & {"vehicles", "capacity"}
        if is_lone and "fixed_cost" in given:
            raise InputError(f"{option('fixed_cost')} needs {option('vehicles')}")
        if is_lone and given.get("objective", "cost") != "cost":
            asked = option("objective", given["objective"])
            raise InputError(f"{asked} needs {option('vehicles')}")
        kinds: list[dict[str, Any]] = [{}] if known is None else known.kinds
        if problem.vehicles is None:
            kinds = [kinds[0] | {"count": 1 if is_lone else None}]
        if "vehicles" in given:
            kinds = _in_place_of(kinds, inputs.checked_kinds(given["vehicles"], problem.labels))
        limits = {
            key: inputs.checked_limit(key, given[key], option(key))
            for key in inputs.LIMITS
            if key in given
        }
        # Beside a list of vehicles, a limit is a default. Otherwise it changes the known vehicles.
        is_a_list = inputs.as_list(given.get("vehicles")) is not None
        kinds = [limits | kind if is_a_list else kind | limits for kind in kinds]
        kinds = [{key: kind[key] for key in inputs.KEYS if key in kind} for kind in kinds]
        objective = given.get("objective") or ("cost" if known is None else known.objective)
        return cls(kinds, objective, is_lone)

    @classmethod
    def settled(cls, problem: Spec) -> Spec:
        """A single route has a vehicle for as long as some rule needs one."""
        if problem.vehicles is not None:
            return problem
        if _rule_for_a_vehicle(problem) is None:
            return problem if problem.fleet is None else problem.without(cls)
        return problem.with_constraint(cls.find(problem) or cls([{"count": 1}], "cost", True))

    def rule_for_a_vehicle(self, problem: Spec) -> str | None:
        return next((option(key) for key in inputs.LIMITS_OF_A_ROUTE if key in self.kinds[0]), None)

    @property
    def objective_name(self) -> str | None:
        return None if self.objective == "cost" else self.objective

    def to_arguments(self, problem: Spec) -> dict[str, Any]:
        if self.is_lone:
            return {key: self.kinds[0].get(key) for key in inputs.LIMITS_OF_A_ROUTE}
        kinds = [
            kind
            | {
                key: problem.labels[kind[key]]
                for key in ("start", "end")
                if kind.get(key) is not None
            }
            for kind in self.kinds
        ]
        return {"vehicles": kinds, "objective": self.objective_name}

    def fleet(self, problem: Spec) -> Fleet:
        kinds = [_resolved(problem, kind, self.is_lone) for kind in self.kinds]
        objective = next(filter(None, (c.objective_name for c in problem.constraints)), "cost")
        return Fleet(kinds, objective, problem.size, self.is_lone)

    def violations(self, problem: Spec, solution: Solution) -> Iterator[str]:
        fleet = problem.the_fleet
        if all(kind.max_distance is None for kind in fleet.kinds):
            return
        distances = trips.distances(problem, fleet, solution)
        for trip, distance in zip(fleet.trips(solution), distances, strict=True):
            limit = trip.kind.max_distance
            if limit is not None and limit * (1 + RELATIVE_TOLERANCE) < distance < np.inf:
                yield (
                    f"{fleet.driver(trip)} drives {distance:.10g}, past its longest distance "
                    f"of {limit:.10g}"
                )

    def bars(self, problem: Spec, kind: Kind, allows_detours: bool) -> Iterator[Bar]:
        if kind.max_distance is None and not problem.arcs.missing:
            return
        ends = (kind.start, kind.end)
        out, back = out_and_back(problem.arc_costs, problem.size, *ends, allows_detours)
        start, end = (None if node is None else problem.labels[node] for node in ends)
        yield Bar("road", out == np.inf, lambda _: f"it cannot be reached from {start}")
        yield Bar("road", back == np.inf, lambda _: f"{end} cannot be reached from it")
        if (limit := kind.max_distance) is not None:
            least = out + back
            yield Bar(
                "distance",
                least > limit * (1 + RELATIVE_TOLERANCE),
                lambda node: (
                    f"a route to it is {least[node]:.10g} long, past the longest "
                    f"distance of {limit:.10g}"
                ),
            )

    def describe(self) -> str:
        if self.is_lone:
            limits = [key for key in inputs.LIMITS_OF_A_ROUTE if key in self.kinds[0]]
            return ", ".join(_PHRASES[key] for key in limits)
        counts = [kind["count"] for kind in self.kinds]
        text = "any number of vehicles" if None in counts else counted(sum(counts), "vehicle")
        if len(self.kinds) > 1:
            text += f" of {len(self.kinds):,} kinds"
        aims = {"cost": "", "longest": ", shortest longest route", "vehicles": ", fewest vehicles"}
        return text + aims[self.objective]

    def check(self, problem: Spec) -> None:
        subject = _rule_for_a_vehicle(problem) if self.is_lone else "a fleet"
        for feature in sorted(problem.features - FLEET_FEATURES, key=phrase):
            advice = f"; {option(_ADVICE[feature])} pairs stops" if feature in _ADVICE else ""
            raise InputError(f"{subject} cannot go with {phrase(feature)}{advice}")
        if problem.arcs.low < 0:
            raise InputError(f"{subject} cannot go with negative costs")
        if self.is_lone and problem.closed and problem.end_cluster is not None:
            raise InputError(f"{subject} cannot go with a fixed last stop on a closed route")
        fleet = problem.the_fleet
        if len(fleet.stops) == 0:
            raise InputError("there is no stop besides the depots")
        if len({len(kind.capacity) for kind in fleet.kinds} - {0}) > 1:
            raise InputError("the vehicles' capacities differ in their number of dimensions")
        if any(kind.name is not None for kind in fleet.kinds):
            for vehicle in range(fleet.size):
                if fleet.find(name := fleet.name(vehicle)) != vehicle:
                    raise InputError(f"two vehicles would be called {name}")


def _in_place_of(known: list[dict[str, Any]], new: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A mere number changes how many of the known vehicles there are, and keeps their limits."""
    if len(new) > 1 or new[0].keys() != {"count"}:
        return new
    if len(known) > 1:
        raise InputError(
            f"there are {len(known)} kinds of vehicle, so one number cannot count them"
        )
    return [known[0] | new[0]]


def _rule_for_a_vehicle(problem: Spec) -> str | None:
    return next(filter(None, (c.rule_for_a_vehicle(problem) for c in problem.constraints)), None)


def _shift_on_its_date(kind: dict[str, Any]) -> list[float | str | None]:
    shift = kind.get("shift", [None, None])
    if (date := kind.get("date")) is None:
        return list(shift)
    if any(isinstance(time, int | float) for time in shift):
        raise InputError(f"a shift on {date} must have clock times, and not numbers")
    return [f"{date} {time}" if is_clock_time(time) else time or date for time in shift]


def _resolved(problem: Spec, kind: dict[str, Any], is_lone: bool) -> Kind:
    start = problem.only_vehicle.start if is_lone else kind.get("start", problem.start_cluster or 0)
    number = kind["count"]
    if number is None:  # An unlimited kind has a vehicle for every node but its start.
        number = problem.size if start is None else max(1, problem.size - 1)
    return Kind(
        name=kind.get("name"),
        number=number,
        start=start,
        end=kind.get("end", start if problem.closed else problem.end_cluster),
        capacity=kind.get("capacity", ()),
        shift=_shift_on_its_date(kind),
        breaks=kind.get("breaks", ()),
        max_distance=kind.get("max_distance"),
        max_duration=kind.get("max_duration"),
        fixed_cost=kind.get("fixed_cost", 0),
        skills=kind.get("skills", ()),
    )
