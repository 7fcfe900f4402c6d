"""The user's names for nodes and clusters."""

from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any, TypeAlias

from tourq_solvers.arrays import Array
from tourq_solvers.errors import InputError

Label: TypeAlias = int | str


def as_label(value: Any) -> Label:
    """Integers stay integers; anything else becomes text that every database can hold."""
    if isinstance(value, Integral):
        return int(value)
    if value is None or (isinstance(value, float) and value != value):
        raise InputError(f"{value} cannot be a label")
    return str(value).replace("\0", "").encode(errors="replace").decode()


class Labels(Sequence[Label]):
    """Distinct labels. They are looked up by their text, so `--start 7` finds the label 7."""

    def __init__(self, values: Iterable[Any], what: str) -> None:
        self._what = what
        self._values = [as_label(value) for value in values]
        self._positions: dict[str, int] = {}
        for position, label in enumerate(self._values):
            first = self._positions.setdefault(str(label), position)
            if first != position:
                raise InputError(
                    f"the {what} label {label!r} is used twice, at {first} and {position} (from 0)"
                )

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, position: Any) -> Any:
        return self._values[position]

    def at(self, positions: Array) -> list[Label]:
        return [self._values[position] for position in positions.tolist()]

    def position(self, label: Any, role: str) -> int:
        """Where `label` stands. `role` tells the user which input named it."""
        try:
            return self._positions[str(label)]
        except KeyError:
            known = ", ".join(map(repr, self._values[:3])) + (", …" if len(self) > 3 else "")
            raise InputError(
                f"{role}: there is no {self._what} {as_label(label)!r}; the {self._what}s are "
                f"{known}"
            ) from None
