"""The keywords of `solve`, for type checkers. A test compares them with the declared options.

None stands for an option's default. `Any` marks those that take a file or the values themselves.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypedDict


class ProblemKeywords(TypedDict, total=False):
    """These say how to read a problem, and which rules its routes must keep."""

    start: Any
    end: Any
    closed: bool | None
    revisit: bool | None
    stops: Any
    changeovers: Any
    precedence: Any
    k: int | Sequence[int] | None
    fixed_legs: Any
    fixed_arcs: Any
    free_legs: bool | None
    groups: Any
    groups_in_order: bool | None
    objective: str | None
    if_infeasible: Literal["fail", "drop", "late"] | None

    windows: Any
    due_by: Literal["start", "end"] | None
    service_times: Any
    travel_times: Any
    speed: float | None
    time_unit: str | None
    late_cost: Any

    vehicles: Any
    capacity: float | str | Sequence[float | None] | None
    shift: str | Sequence[Any] | None
    breaks: Any
    max_distance: float | None
    max_duration: Any
    fixed_cost: float | None
    demands: Any
    collections: Any
    shipments: Any
    skills: Any
    prizes: Any
    priorities: Any
    top_priority: Literal["largest", "smallest"] | None

    format: str | None
    labels: str | None
    columns: str | Mapping[str, str | int | None] | None
    window_columns: str | None
    times: Literal["hhmm", "numbers"] | None
    dates: Literal["day-first", "month-first"] | None
    missing: str | float | None
    rows: str | None
    totals: str | None
    delimiter: str | None
    decimal: str | None
    encoding: str | None
    sheet: str | None
    metric: str | None
    rounding: Literal["nearest", "dimacs", "none"] | None
    weight: str | None
    both_ways: bool | None

    home: str | Sequence[float] | None
    keep_direction: bool | None
    inside_first: bool | None
    layers: str | None
    tolerance: float | None
    drop_duplicates: bool | None


class JobKeywords(ProblemKeywords, total=False):
    """These are all but the few that `solve` names in its signature."""

    name: str | None
    tags: Iterable[str] | str | None
    initial_tour: Any
    repair: bool
    priority: int | None
    slots: int | None
    target_cost: float | None
    target_gap: float | None

    memory_limit: float | str | None
    shard_states: int | None
    islands: int | None
    beam: int | None
    polish: bool | None
    r: float | None
    eta: float | None
    runs: int | None
    sampler: str | None
    variant: str | None
    p: int | None
    q: int | None
    passes: int | None


class SubmitKeywords(JobKeywords, total=False):
    method: str
    time_limit: float | None
    seed: int | None
