"""`use` elements: what they expand to, and when a copy of the target can take their place."""

import copy
import re
from typing import Any

from lxml import etree

from tourq.drawings.document import Point, Size, check_depth
from tourq.drawings.svg import elements
from tourq.drawings.svg.elements import GROUPS, LINKS, length, linked_id, tag_of
from tourq.drawings.svg.sheet import StyleSheet
from tourq.drawings.svg.styles import Style

NESTING = "groups and `use` elements"

_COMMAND = re.compile(r"([MLHVCSQTA])([^MLHVCSQTAZ]*)", re.IGNORECASE)
_NUMBER = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_NUMBERS_PER_VERTEX = {"h": 1, "v": 1, "c": 6, "s": 4, "q": 4, "a": 7}
_NOT_OF_A_PLAIN_SYMBOL = ("x", "y", "refX", "refY", "transform")


class Uses:
    def __init__(self, root: Any, sheet: StyleSheet) -> None:
        self._root = root
        self._sheet = sheet
        self.by_id = elements.by_id(root)
        self._sizes: dict[Any, Size] = {}
        in_clips = root.iterfind(".//{*}clipPath/{*}use")
        self._ids_in_clips = {linked_id(use) for use in in_clips} - {None}
        self._has_context_paint = root.xpath(
            "boolean(//@*[contains(., 'context-')] | //text()[contains(., 'context-')])"
        )

    def target_of(self, use: Any) -> Any:
        """Return the element that `use` links to, or None if it is not in this file."""
        return self.by_id.get(linked_id(use) or "")

    def check_size(self) -> None:
        """Refuse a file that would expand past the limits, without expanding it."""
        self._size(self._root, depth=0)

    def can_expand(self, use: Any, style: Style) -> bool:
        """Say whether a group with a copy of the target would get the same styles and place."""
        sheet = self._sheet
        target = self.target_of(use)
        if sheet.has_combinators or self._has_context_paint or sheet.names & {"use", "g"}:
            return False
        # Renderers disagree on where a clip or mask of `use` lies, so a group's might differ.
        is_plain = style.own.keys() <= {"display", "opacity", "vector-effect"}
        if not is_plain or use.get("id") in self._ids_in_clips:
            return False
        if any(use.get(axis, "").strip().endswith("%") for axis in "xy"):
            return False
        if tag_of(target) == "symbol" and (
            sheet.names & {"symbol", "svg"} or any(map(target.get, _NOT_OF_A_PLAIN_SYMBOL))
        ):
            return False
        return not any(
            f"#{each.get('id')}" in sheet.names
            or tag_of(each) in ("style", *elements.ANIMATIONS)
            or each.getparent() in sheet.order_sensitive_parents
            for each in target.iter(etree.Element)
        )

    def expand(self, use: Any, viewport: Point) -> None:
        """Turn `use` into a group with a copy of its target."""
        target = self.target_of(use)
        duplicate = copy.deepcopy(target)
        declarations = self._sheet.declarations
        for original, each in zip(target.iter(), duplicate.iter(), strict=True):
            if tag_of(each):
                each.attrib.pop("id", None)
                each.attrib.pop(elements.GROUP_MODE, None)
            if original in declarations:
                declarations[each] = declarations[original]
        duplicate.tail = None
        if tag_of(duplicate) in ("symbol", "svg"):
            duplicate.tag = self._root.tag
            duplicate.attrib.update({k: use.get(k) for k in ("width", "height") if use.get(k)})
        x, y = (length(use, axis, viewport) for axis in "xy")
        use.set("transform", f"{use.get('transform', '')} translate({x:.15g},{y:.15g})".strip())
        for name in (*LINKS, "x", "y", "width", "height"):
            use.attrib.pop(name, None)
        elements.rename(use, "g")
        use.append(duplicate)

    def _size(self, element: Any, depth: int, is_target: bool = False) -> Size:
        check_depth(depth, NESTING)
        tag = tag_of(element)
        if tag == "use" and (target := self.target_of(element)) is not None:
            if target not in self._sizes:
                self._sizes[target] = self._size(target, depth + 1, is_target=True)
            return Size(elements=1).plus(self._sizes[target])
        if tag in GROUPS or (tag == "symbol" and is_target):
            size = Size(elements=1)
            for child in element:
                size = size.plus(self._size(child, depth + 1))
            return size
        if tag == "path":
            return _size_of_path(element.get("d", ""))
        if tag in ("polyline", "polygon"):
            return Size(1, _count_numbers(element.get("points", "")) // 2)
        # What is not drawn is still copied with the group that holds it.
        return Size(sum(1 for _ in element.iter()) if len(element) else 1, 2)


def _size_of_path(data: str) -> Size:
    vertices = 0
    for letter, numbers in _COMMAND.findall(data):
        vertices += max(1, _count_numbers(numbers) // _NUMBERS_PER_VERTEX.get(letter.lower(), 2))
    return Size(max(1, data.count("M") + data.count("m")), vertices)


def _count_numbers(text: str) -> int:
    return _NUMBER.subn("", text)[1]
