"""Puts the shapes of one SVG layer in another order, without a change to what each inherits."""

from typing import Any

from lxml import etree


def rearrange(first: Any, originals: list[Any], drawn: list[Any]) -> None:
    """Put the drawn elements where `first` is, each in place of its original.

    A shape that has to leave its groups gets copies of them around it, which its neighbours share
    if they come from the same ones. Groups that are left empty go.
    """
    lineages: dict[Any, list[Any]] = {}
    parents = [original.getparent() for original in originals]
    for parent in parents:
        if parent not in lineages:
            lineages[parent] = [*reversed(list(parent.iterancestors())), parent]
    shared = min(_num_shared(lineages[parents[0]], lineage) for lineage in lineages.values())
    mark = etree.Comment()
    [*lineages[first.getparent()], first][shared].addprevious(mark)
    for original in originals:
        if original.getparent() is not None:
            original.getparent().remove(original)

    sources: list[Any] = []
    copies: list[Any] = []
    for parent, element in zip(parents, drawn, strict=True):
        wanted = lineages[parent][shared:]
        del copies[_num_shared(sources, wanted) :]
        for group in wanted[len(copies) :]:
            copies.append(_placed(etree.Element(group.tag, group.attrib), copies, mark))
            group.attrib.pop("id", None)  # Only the first copy keeps it.
        sources = wanted
        _placed(element, copies, mark)
    mark.getparent().remove(mark)

    for lineage in lineages.values():
        for group in reversed(lineage[shared:]):
            if len(group) == 0 and group.getparent() is not None:
                group.getparent().remove(group)


def _placed(element: Any, copies: list[Any], mark: Any) -> Any:
    element.tail = "\n"
    if copies:
        copies[-1].append(element)
    else:
        mark.addprevious(element)
    return element


def _num_shared(first: list[Any], second: list[Any]) -> int:
    pairs = enumerate(zip(first, second, strict=False))
    return next((i for i, (a, b) in pairs if a is not b), min(len(first), len(second)))
