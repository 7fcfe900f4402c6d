"""Matching the columns of loads with the vehicles' capacities, and warning where they differ."""

from collections.abc import Sequence

from tourq.formats import load_headings
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option
from tourq_solvers.model.reading import Doubt


class Dimensions:
    """One object serves all of a problem's tables, so that they agree on the order."""

    def __init__(self, capacities: Sequence[str], doubts: list[Doubt]) -> None:
        """`capacities` has the heading of each, or "" for one that came from no table."""
        self._capacities = capacities
        self._names = list(map(load_headings.dimension_of, capacities))
        self._doubts = doubts
        self._loaded: set[int] = set()

    def columns(self, found: dict[str, int], header: Sequence[str]) -> list[int | None]:
        """Return the column of each dimension, out of those that were found by their names."""
        if not found:
            return []
        chosen = self._chosen(found, header)
        if not any(self._names):
            self._names = [load_headings.dimension_of(header[at or 0]) for at in chosen]
        for unused in sorted(set(found.values()) - set(chosen)):
            self._warn(f"no capacity limits {header[unused]!r}, so it is ignored")
        for dimension, at in enumerate(chosen):
            if at is not None:
                self._loaded.add(dimension)
                if self._capacities:
                    self._compare(self._capacities[dimension], header[at])
        return chosen

    def warn_of_idle_capacities(self) -> None:
        for dimension, heading in enumerate(self._capacities):
            if self._loaded and dimension not in self._loaded:
                own = repr(heading) if heading else f"capacity {dimension + 1}"
                advice = option("columns", "demand=…+…")
                self._warn(f"no load counts against {own}; {advice} names a column for each")

    def _chosen(self, found: dict[str, int], header: Sequence[str]) -> list[int | None]:
        names = self._names
        # `load_headings.of_stops` gives blank names to the columns that the user lists.
        are_named_by_user = not any(map(str.strip, found)) and len(found) == len(names)
        if not names or are_named_by_user:
            return list(found.values())
        if any(names) and (found.keys() <= set(names) or found.keys() >= set(names)):
            return [found.get(name) for name in names]
        if len(found) == len(names) and (len(found) == 1 or not any(names)):
            return list(found.values())
        if len(names) == 1 and "" in found:
            return [found[""]]
        listed = ", ".join(repr(header[at]) for at in found.values())
        raise InputError(
            f"the columns {listed} do not match the vehicles' {len(names)} capacities; "
            f"{option('columns', 'demand=…+…')} names one column for each, in their order"
        )

    def _compare(self, capacity: str, load: str) -> None:
        for aspect in (load_headings.dimension_of, load_headings.unit_of):
            if len({aspect(capacity), aspect(load)} - {""}) == 2:
                self._warn(f"{load!r} counts against {capacity!r}, and is not converted")
                return

    def _warn(self, message: str) -> None:
        self._doubts.append(Doubt(message))
