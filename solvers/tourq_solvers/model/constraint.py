"""What a constraint supplies, so that the rest of tourq need not know it by name."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator
from enum import Enum, auto
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.clock import Clock
from tourq_solvers.model.features import Feature
from tourq_solvers.model.fleet import Fleet, Kind
from tourq_solvers.model.solution import Solution

if TYPE_CHECKING:
    from tourq_solvers.model.spec import Spec


class FileKind(Enum):
    """The content of a file that a user gives in place of an argument's value."""

    NODE_PAIRS = auto()
    CLUSTER_PAIRS = auto()
    MATRIX = auto()
    TIMES_BY_STOP = auto()
    LOADS_BY_STOP = auto()
    SHIPMENTS = auto()
    VEHICLES = auto()
    VALUES_BY_STOP = auto()


class Argument(NamedTuple):
    """A keyword of `Problem`. It is also a key of the JSON format, and may be a flag."""

    name: str
    json_type: Any
    flag: type | FileKind | None = None
    """The type that the flag and the web form's field take. With None, neither exists."""
    help: str = ""
    default_text: str = ""
    choices: tuple[str, ...] = ()
    noun: str = ""
    """What the rows of a file of pairs are called in a note."""


def objective_argument(*choices: str) -> Argument:
    """Declare a constraint's objectives, beside "cost".

    Several constraints share this argument. Each is given "cost" if another's objective is chosen.
    """
    return Argument("objective", str, str, "What to optimise.", "cost", ("cost", *choices))


def if_infeasible_argument(*choices: str) -> Argument:
    help_text = "If not every stop fits: fail, leave out the fewest, or be the least late."
    return Argument("if_infeasible", str, str, help_text, "fail", ("fail", *choices))


class Bar(NamedTuple):
    """The nodes that one rule keeps a kind of vehicle from serving, on any route."""

    cause: str
    """One of the `CAUSES`."""
    is_barred: Array
    """Shape (nodes,)."""
    reason: Callable[[int], str]
    """Given a barred node, it returns a clause such as "it needs the skill 'cold'"."""


CAUSES = ("skill", "road", "load", "window", "shift", "distance")
"""For one kind of vehicle, a stop is explained by the first of these that bars it. Where the kinds
differ, the latest of their causes is reported, since that kind comes closest to serving it."""


class Column(NamedTuple):
    """A value that a result gives for each stop, or for each route."""

    name: str
    is_moment: bool = False
    """Whether it is a point in time, which is shown as a clock time if the input had those."""
    is_duration: bool = False
    in_tables: bool = True
    """Whether CSV and the web pages show it. JSON and GeoJSON have every column."""
    headline: str = ""
    """If this is set, the command line prints the column in a row of this name."""


class Constraint(ABC):
    """A rule for solutions. Each kind is a frozen dataclass, whose fields are what is stored.

    The default methods suit a rule that forbids some solutions and changes no cost.
    """

    key: ClassVar[str]
    """The prefix of its stored fields. It enters the problem's hash, so it never changes."""
    feature: ClassVar[Feature | str]
    """A method must list this to accept the constraint. A string must fit "a problem with …"."""
    arguments: ClassVar[tuple[Argument, ...]]
    heading: ClassVar[str] = "Route"
    """The heading of its flags in the help."""
    columns: ClassVar[tuple[Column, ...]] = ()
    columns_key: ClassVar[str] = ""
    """A result's JSON lists those columns under this key."""
    route_columns: ClassVar[tuple[Column, ...]] = ()
    orders_clusters: ClassVar[bool] = False
    """Whether `order` returns any precedence pairs."""
    needs_fleet: ClassVar[bool] = False
    """If true, the user must ask for vehicles."""
    needs_start: ClassVar[bool] = False
    """If true, a closed route for which no start is given begins at the first cluster."""
    not_stored: ClassVar[tuple[str, ...]] = ()
    """Fields that only serve to build it again. They are not hashed, and must have a default."""

    @classmethod
    def find(cls, problem: "Spec") -> Self | None:
        """Return the problem's constraint of this kind, if it has one."""
        for constraint in problem.constraints:
            if isinstance(constraint, cls):
                return constraint
        return None

    @classmethod
    def of(cls, problem: "Spec") -> Self:
        """Return the constraint of a problem that is known to have one."""
        found = cls.find(problem)
        assert found is not None, f"the problem has no {cls.__name__}"
        return found

    @classmethod
    def is_implied(cls, problem: "Spec") -> bool:
        """Say whether the constraints before it in the registry need it, with no arguments."""
        return False

    def may_be_outdated(self, problem: "Spec") -> bool:
        """Say whether its fields may have been worked out for other depots than the problem's.

        This is asked when a problem is constrained further. If so, `from_arguments` runs again.
        """
        return False

    @classmethod
    def settled(cls, problem: "Spec") -> "Spec":
        """Add or remove a constraint of this kind, now that all others are built."""
        return problem

    @classmethod
    @abstractmethod
    def from_arguments(cls, problem: "Spec", **given: Any) -> Self | None:
        """Check a user's values, and add them to any constraint of this kind in the problem."""

    @abstractmethod
    def to_arguments(self, problem: "Spec") -> dict[str, Any]:
        """Return values for `from_arguments` that JSON can hold, or arrays. None is left out."""

    @abstractmethod
    def violations(self, problem: "Spec", solution: Solution) -> Iterator[str]:
        """Say how a solution that visits each cluster once breaks the rule.

        Unless the rule orders clusters, the solution may also lack some. A fleet's may repeat some.
        """

    @abstractmethod
    def describe(self) -> str:
        """Return a phrase for the problem's one-line description."""

    def column_values(self, problem: "Spec", solution: Solution) -> dict[str, list[Any]]:
        """Return the columns by name, each with a JSON value for every visited stop."""
        return {}

    def route_values(self, problem: "Spec", solution: Solution) -> dict[str, list[Any]]:
        """Return the `route_columns` by name, each with a JSON value for every route of a fleet."""
        return {}

    def fleet(self, problem: "Spec") -> Fleet | None:
        """Return the vehicles, if it is this constraint that states them."""
        return None

    def rule_for_a_vehicle(self, problem: "Spec") -> str | None:
        """Name any part of it that only a fleet's search can keep, such as "optional stops".

        A single route with such a rule becomes a fleet of one vehicle.
        """
        return None

    def may_be_left_out(self, problem: "Spec") -> Array | bool:
        """Say for each node whether this constraint makes it optional."""
        return False

    def shortfall(self, problem: "Spec", solution: Solution) -> int:
        """Measure what a fleet's solution fails to do. That counts before any objective."""
        return 0

    @property
    def has_shortfall(self) -> bool:
        """Whether `shortfall` can be more than 0."""
        return False

    def extra_cost(self, problem: "Spec", solution: Solution) -> float:
        """Return what a fleet's solution pays besides the objective's own measure."""
        return 0.0

    def has_whole_extra_cost(self, problem: "Spec") -> bool:
        return True

    def totals(self, problem: "Spec", solution: Solution) -> dict[str, Any]:
        """Return JSON values about a fleet's whole solution, which become keys of its result."""
        return {}

    def bars(self, problem: "Spec", kind: Kind, allows_detours: bool) -> Iterable[Bar]:
        """List the stops that these vehicles cannot serve. See `out_and_back` on detours."""
        return ()

    def stored(self) -> dict[str, Any]:
        """Return arrays and JSON values, from which `restored` rebuilds the constraint."""
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        names = [field.name for field in fields if field.name not in self.not_stored]
        return {f"{self.key}.{name}": getattr(self, name) for name in names}

    @classmethod
    def restored(cls, stored: dict[str, Any]) -> Self | None:
        prefix = f"{cls.key}."
        own = {key.removeprefix(prefix): stored[key] for key in stored if key.startswith(prefix)}
        return cls(**own) if own else None

    def check(self, problem: "Spec") -> None:  # noqa: B027
        """Raise an InputError if the rule does not fit the rest of the problem."""

    def doubts(self, problem: "Spec", given: Collection[str]) -> Iterable[str]:
        """Warn of likely misreadings. `given` names the arguments that the user passed."""
        return ()

    def conflict(self, problem: "Spec") -> str | None:
        """Name an evident reason why no solution can keep the rule, if there is one."""
        return None

    def unsupported(self, problem: "Spec") -> str | None:
        """Say why no method can take the rule together with the rest of the problem, if so."""
        return None

    def order(self, problem: "Spec") -> Array:
        """Return pairs of clusters (before, after), of shape (pairs, 2)."""
        return np.empty((0, 2), np.int64)

    def first_position(self, route: Array, position: int) -> int:
        """Adjust the position at which a closed route with no fixed end is rotated to begin."""
        return position

    def leg_costs(self, problem: "Spec", route: Array, costs: Array) -> Array:
        """Return the cost of the move after each stop, given what it otherwise costs."""
        return costs

    @property
    def objective_name(self) -> str | None:
        """The objective that it sets, if that is not "cost"."""
        return None

    @property
    def is_objective(self) -> bool:
        """Whether it replaces all of the problem's own costs, by `leg_costs` or `fleet_cost`."""
        return False

    def fleet_cost(self, problem: "Spec", solution: Solution) -> float:
        """Return that objective for a fleet's solution, without any `extra_cost`."""
        return 0.0

    def has_whole_objective(self, problem: "Spec") -> bool:
        """Say whether that objective is a whole number for every solution."""
        return False

    def objective_unit(self, problem: "Spec") -> str | None:
        return None

    def travel_unit(self, problem: "Spec") -> str | None:
        """Return the unit of the moves' costs, if this constraint tells it."""
        return None

    def shown_clock(self, problem: "Spec") -> Clock | None:
        """Return how to show the problem's times, if it is this constraint that has them."""
        return None
