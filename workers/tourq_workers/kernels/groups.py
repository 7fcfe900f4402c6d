"""Kernels are compiled in groups, so that a job compiles only those that its tasks need."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from tourq_solvers.model.spec import Spec


class Variant(NamedTuple):
    """One compilation of a group. Some groups have one for integer costs and one for real costs."""

    name: str
    is_real: bool = False

    def warm_up(self) -> None:
        own = _GROUPS[self.name]
        if own.is_real is None:
            own.warm_up()
        else:
            own.warm_up(self.is_real)


@dataclass(frozen=True)
class Group:
    warm_up: Callable[..., None]
    is_real: Callable[[Spec], bool] | None


Need: TypeAlias = Group | Callable[[Spec], Iterable["Need"]]
"""A task names a group, or a function that chooses groups for the problem."""

_GROUPS: dict[str, Group] = {}


def group(is_real: Callable[[Spec], bool] | None = None) -> Callable[[Callable[..., None]], Group]:
    """Declare a group by a function that calls its kernels. `is_real` picks a problem's variant."""

    def declare(warm_up: Callable[..., None]) -> Group:
        _GROUPS[warm_up.__name__] = Group(warm_up, is_real)
        return _GROUPS[warm_up.__name__]

    return declare


def all_variants() -> list[Variant]:
    variants = [Variant(name, is_real) for name in _GROUPS for is_real in (False, True)]
    return [each for each in variants if not each.is_real or _GROUPS[each.name].is_real]


def variants_for(needs: Iterable[Need], problem: Spec) -> list[Variant]:
    needed = _groups_for(needs, problem)
    return [
        Variant(name, own.is_real is not None and own.is_real(problem))
        for name, own in _GROUPS.items()
        if own in needed
    ]


def _groups_for(needs: Iterable[Need], problem: Spec) -> set[Group]:
    groups = set()
    for need in needs:
        groups |= {need} if isinstance(need, Group) else _groups_for(need(problem), problem)
    return groups
