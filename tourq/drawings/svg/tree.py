"""Reorders shapes without changing what each inherits.

A shape that has to leave its groups is wrapped in copies of them. Consecutive shapes from the same
groups share those copies. Groups that end up empty are removed.
"""

from typing import Any, NamedTuple

from lxml import etree


class Move(NamedTuple):
    """The `drawn` elements go where `place` is, each inside copies of its original's groups."""

    place: Any
    originals: list[Any]
    drawn: list[Any]


def rearrange(moves: list[Move], removed: list[Any]) -> None:
    """Take the originals and the removed elements out, and put the drawn ones in."""
    lineages = {}
    originals = [*removed, *(original for move in moves for original in move.originals)]
    for parent in {each.getparent() for each in [*originals, *(move.place for move in moves)]}:
        lineages[parent] = [*reversed(list(parent.iterancestors())), parent]
    parents = [[original.getparent() for original in move.originals] for move in moves]
    placeholders = [etree.Comment() for _ in moves]
    depths = []
    for move, own_parents, placeholder in zip(moves, parents, placeholders, strict=True):
        move.place.addprevious(placeholder)
        home = lineages[placeholder.getparent()]
        depths.append(min(_num_shared(home, lineages[parent]) for parent in set(own_parents)))
    for original in originals:
        if original.getparent() is not None:
            original.getparent().remove(original)

    vacated: list[Any] = []
    rows = zip(moves, parents, placeholders, depths, strict=True)
    for move, own_parents, placeholder, depth in rows:
        _lift(placeholder, depth)
        vacated += _fill(
            placeholder, [lineages[parent][depth:] for parent in own_parents], move.drawn
        )
    for group in vacated:
        while (parent := group.getparent()) is not None and len(group) == 0:
            parent.remove(group)
            group = parent


def _lift(placeholder: Any, depth: int) -> None:
    """Lift the placeholder until it has `depth` ancestors. Split groups so it passes nothing."""
    for group in list(placeholder.iterancestors())[:-depth]:
        later = list(placeholder.itersiblings())
        if placeholder.getprevious() is None:
            group.addprevious(placeholder)
            continue
        group.addnext(placeholder)
        if later:
            rest = _copy_of(group)
            rest.attrib.pop("id", None)
            rest.extend(later)
            placeholder.addnext(rest)


def _fill(placeholder: Any, lineages: list[list[Any]], drawn: list[Any]) -> list[Any]:
    """Replace the placeholder with the elements, in copies of their groups. Return the groups."""
    copied: dict[Any, None] = {}
    sources: list[Any] = []
    copies: list[Any] = []
    for wanted, element in zip(lineages, drawn, strict=True):
        del copies[_num_shared(sources, wanted) :]
        for group in wanted[len(copies) :]:
            copies.append(_placed(_copy_of(group), copies, placeholder))
            group.attrib.pop("id", None)  # Only the first copy keeps it.
            copied[group] = None
        sources = wanted
        _placed(element, copies, placeholder)
    placeholder.getparent().remove(placeholder)
    return list(copied)


def _copy_of(group: Any) -> Any:
    return etree.Element(group.tag, group.attrib, group.nsmap)


def _placed(element: Any, copies: list[Any], placeholder: Any) -> Any:
    element.tail = "\n"
    if copies:
        copies[-1].append(element)
    else:
        placeholder.addprevious(element)
    return element


def _num_shared(first: list[Any], second: list[Any]) -> int:
    pairs = enumerate(zip(first, second, strict=False))
    return next((i for i, (a, b) in pairs if a is not b), min(len(first), len(second)))
