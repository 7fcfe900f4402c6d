"""Labels: the user's names for nodes and clusters."""

import math
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any, Self, TypeAlias

import numpy as np

from tourq_solvers.base.arrays import Array, is_frame
from tourq_solvers.base.errors import InputError

Label: TypeAlias = int | str


def as_label(value: Any) -> Label:
    """Integers stay integers; anything else becomes text that every database can hold."""
    if isinstance(value, Integral):
        return int(value)
    if value is None or (isinstance(value, float) and math.isnan(value)):
        raise InputError(f"{value} cannot be a label")
    return str(value).replace("\0", "").encode(errors="replace").decode()


class Labels(Sequence[Label]):
    """Distinct labels. They are looked up by their text, so `--start 7` finds the label 7."""

    def __init__(self, values: Iterable[Any], what: str) -> None:
        self._what = what
        if isinstance(values, range):  # A million numbers need no checks.
            self._values: list[Label] = list(values)
            return
        self._values = [as_label(value) for value in values]
        if len(self._positions) < len(self._values):
            first_positions: dict[str, int] = {}
            for position, label in enumerate(self._values):
                first = first_positions.setdefault(str(label), position)
                if first != position:
                    where = f"at {first} and {position} (from 0)"
                    raise InputError(f"the {what} label {label!r} is used twice, {where}")

    @classmethod
    def of_checked(cls, values: list[Label], what: str) -> Self:
        """Wrap labels that have been through the constructor before."""
        labels = cls(range(0), what)
        labels._values = values
        return labels

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, position: Any) -> Any:
        return self._values[position]

    def __iter__(self) -> Iterator[Label]:
        return iter(self._values)

    def at(self, positions: Array) -> list[Label]:
        if self._integers is not None:
            picked: list[Label] = self._integers[positions].tolist()
            return picked
        return [self._values[position] for position in positions.tolist()]

    @cached_property
    def _integers(self) -> Array | None:
        """The labels as an array if they are all int64, since a long list is slow to pick from."""
        if set(map(type, self._values)) != {int}:
            return None
        try:
            return np.fromiter(self._values, np.int64, len(self._values))
        except OverflowError:
            return None

    def find(self, label: Any) -> int | None:
        """Return the position of `label`, or else of the only label that differs just in case."""
        text = str(label)
        if text in self._positions:
            return self._positions[text]
        return self._folded.get(_fold(text))

    def position(self, label: Any, role: str) -> int:
        """Return what `find` does, or raise an error in which `role` names the input at fault."""
        if (position := self.find(label)) is None:
            known = ", ".join(map(repr, self._values[:3]))
            if len(self) > 3:
                known += ", …"
            missing = f"there is no {self._what} {as_label(label)!r}"
            raise InputError(f"{role}: {missing}; the {self._what}s are {known}")
        return position

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {str(label): position for position, label in enumerate(self._values)}

    @cached_property
    def _folded(self) -> dict[str, int | None]:
        """Map each case-folded label to its position, or to None if several fold alike."""
        folded: dict[str, int | None] = {}
        for text, position in self._positions.items():
            folded[_fold(text)] = None if _fold(text) in folded else position
        return folded


def matched(rows: Sequence[Label], columns: Sequence[Label]) -> list[int]:
    """Return, for each row of a matrix, the column that has its label."""
    known = Labels(columns, "column")
    order = [known.position(label, "rows and columns must have the same labels") for label in rows]
    if len(set(order)) < len(order):
        raise InputError("two row labels differ only in letter case, and name the same column")
    return order


def paired(pairs: Any, labels: Labels, what: str, form: str) -> Array:
    """Return the labels' positions, of shape (pairs, 2). `what` and `form` are for the error."""
    positions = []
    for pair in listed(pairs.to_numpy() if is_frame(pairs) else pairs, what):
        names = entries_of(pair)
        if len(names) != 2:
            raise InputError(f"{what} must be pairs {form}, not {pair!r}")
        positions.append([labels.position(name, what) for name in names])
    return np.array(positions, np.int64).reshape(-1, 2)


def by_node(values: Any, labels: Labels, what: str, default: Any) -> list[Any]:
    """Return an entry for each node, from a full list or from a mapping of some labels.

    A pandas Series or frame counts as a mapping if its index names nodes, and otherwise as a list.
    """
    if _nodes_in_index(values, labels) is not None:
        rows = values.to_numpy() if is_frame(values) else values
        values = dict(zip(values.index, rows, strict=True))
    if isinstance(values, Mapping):
        entries = [default] * len(labels)
        for label, value in values.items():
            entries[labels.position(label, what)] = value
        return entries
    entries = list(listed(values.to_numpy() if is_frame(values) else values, what))
    if len(entries) != len(labels):
        raise InputError(f"{what} has {len(entries)} entries for {len(labels)} nodes")
    return entries


def in_node_order(values: Any, labels: Labels) -> Any:
    """Reorder a mapping or a pandas Series that names every node. Return anything else as it is."""
    if isinstance(values, Mapping) and len(values) == len(labels):
        return by_node(values, labels, "a mapping by node", None)
    nodes = _nodes_in_index(values, labels)
    if nodes is None or len(nodes) < len(labels):
        return values
    return values.iloc[np.argsort(nodes)]


def _nodes_in_index(values: Any, labels: Labels) -> list[int] | None:
    """Return the node of each row, if a pandas index consists of distinct labels.

    An index of 0, 1, 2, … in any order is never matched. Sorting a frame shuffles its row numbers,
    and its columns must still line up with the points that were taken from it by position.
    """
    if not hasattr(values, "iloc"):
        return None
    index = list(values.index)
    if len(set(index)) < len(index) or set(index) == set(range(len(index))):
        return None
    nodes = [node for node in map(labels.find, index) if node is not None]
    if len(nodes) == len(index):
        return nodes
    if nodes and all(isinstance(entry, str) for entry in index):
        stranger = next(entry for entry in index if labels.find(entry) is None)
        raise InputError(f"a pandas index names nodes, but there is no node {stranger!r}")
    return None


def is_single(value: Any) -> bool:
    """Say whether this is one value, such as a number or a text, and not a list or a mapping."""
    return isinstance(value, str) or not isinstance(value, Iterable)


def entries_of(row: Any) -> list[Any]:
    """Return the entries of a pair or a longer row, and none for a text or a single value."""
    return list(row) if isinstance(row, Iterable) and not isinstance(row, str) else []


def listed(values: Any, what: str) -> Iterable[Any]:
    if not isinstance(values, Iterable):
        raise InputError(f"{what} must be a list, not {values!r}")
    return values


def _fold(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold()
