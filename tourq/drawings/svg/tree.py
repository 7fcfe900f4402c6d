"""Puts shapes in another order, without a change to what each inherits.

A shape that has to leave its groups gets copies of them around it, which its neighbours share if
they come from the same ones. Groups that are left empty go.
"""

from typing import Any, NamedTuple

from lxml import etree


class Move(NamedTuple):
    """The drawn elements go where `place` is, each with the groups of its original."""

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
    spots = [etree.Comment() for _ in moves]
    depths = []
    for move, own_parents, spot in zip(moves, parents, spots, strict=True):
        move.place.addprevious(spot)
        home = lineages[spot.getparent()]
        depths.append(min(_num_shared(home, lineages[parent]) for parent in set(own_parents)))
    for original in originals:
        if original.getparent() is not None:
            original.getparent().remove(original)

    left: list[Any] = []
    for move, own_parents, spot, depth in zip(moves, parents, spots, depths, strict=True):
        _lift(spot, depth)
        left += _fill(spot, [lineages[parent][depth:] for parent in own_parents], move.drawn)
    for group in left:
        while (parent := group.getparent()) is not None and len(group) == 0:
            parent.remove(group)
            group = parent


def _lift(spot: Any, depth: int) -> None:
    """Bring the spot out of all but this many ancestors, and let it pass nothing on the way."""
    for group in list(spot.iterancestors())[:-depth]:
        later = list(spot.itersiblings())
        if spot.getprevious() is None:
            group.addprevious(spot)
            continue
        group.addnext(spot)
        if later:
            rest = _copy_of(group)
            rest.attrib.pop("id", None)
            rest.extend(later)
            spot.addnext(rest)


def _fill(spot: Any, lineages: list[list[Any]], drawn: list[Any]) -> list[Any]:
    """Put the elements in the spot's place, within copies of their groups. Return the groups."""
    copied: dict[Any, None] = {}
    sources: list[Any] = []
    copies: list[Any] = []
    for wanted, element in zip(lineages, drawn, strict=True):
        del copies[_num_shared(sources, wanted) :]
        for group in wanted[len(copies) :]:
            copies.append(_placed(_copy_of(group), copies, spot))
            group.attrib.pop("id", None)  # Only the first copy keeps it.
            copied[group] = None
        sources = wanted
        _placed(element, copies, spot)
    spot.getparent().remove(spot)
    return list(copied)


def _copy_of(group: Any) -> Any:
    return etree.Element(group.tag, group.attrib, group.nsmap)


def _placed(element: Any, copies: list[Any], spot: Any) -> Any:
    element.tail = "\n"
    if copies:
        copies[-1].append(element)
    else:
        spot.addprevious(element)
    return element


def _num_shared(first: list[Any], second: list[Any]) -> int:
    pairs = enumerate(zip(first, second, strict=False))
    return next((i for i, (a, b) in pairs if a is not b), min(len(first), len(second)))
