"""Traverses everything that an SVG file draws, in painting order."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import svgelements

from tourq.drawings.document import Point, check_depth
from tourq.drawings.svg import transforms
from tourq.drawings.svg.elements import (
    ANIMATIONS,
    GROUP_MODE,
    GROUPS,
    SHAPES,
    length,
    linked_id,
    tag_of,
)
from tourq.drawings.svg.sheet import StyleSheet
from tourq.drawings.svg.styles import GEOMETRY, Style, Styles
from tourq.drawings.svg.uses import NESTING, Uses

SHAPE = "shape"
NOT_DRAWN = "hidden element or definition"

_KEPT = {"text": "text", "flowRoot": "text", "image": "image", "foreignObject": "foreign object"}
_DRAWN = frozenset((*SHAPES, *GROUPS, *_KEPT, "use"))
_DESCRIPTIONS = ("", "title", "desc")
_GENERATED_ID = re.compile(r"(g|group|path|svg)?[-_]?\d{2,}|g\d", re.IGNORECASE)
_CONDITIONS = ("systemLanguage", "requiredFeatures")


class Frame(NamedTuple):
    """The state in which an element is drawn, from its own attributes and its ancestors'."""

    matrix: Any
    viewport: Point
    style: Style
    layer: Any
    """The group that is its layer, or the root."""
    enclosure: Any
    """The nearest group that must not be split in two, so that no shape can leave it."""
    use: Any = None
    """The outermost unexpanded `use` that draws the element."""
    clips: tuple[tuple[str, Any], ...] = ()
    """Each clip path that acts on the element, with the matrix of its coordinates."""
    pin: str | None = None
    """The reason why the element must stay in its place, if the traversal has found one."""
    is_unbounded: bool = False
    """The element may paint far from its outline, as with a filter or an animation."""
    depth: int = 0


class Found(NamedTuple):
    kind: str
    """SHAPE, NOT_DRAWN, or the name of something that is drawn but cannot be ordered."""
    element: Any
    frame: Frame


class Traversal:
    """One pass over the tree. Where it is safe, it replaces `use` with a copy of the target."""

    def __init__(self, root: Any, layers: set[Any]) -> None:
        self._root = root
        self._layers = layers
        self.sheet = StyleSheet(root)
        self.uses = Uses(root, self.sheet)
        self._styles = Styles(self.sheet)
        self._namespace = root.tag.removesuffix("svg")
        self._baselines = {linked_id(each) for each in root.iter("{*}textPath")} - {None}
        self._animated = {
            each.getparent() for each in root.iter(*(f"{{*}}{tag}" for tag in ANIMATIONS))
        }
        self.element = root
        """The element that is being read, for error messages."""

    def found(self) -> Iterator[Found]:
        self.uses.check_size()
        root = self._root
        matrix, viewport, self.unit = transforms.page(root)
        self.page = Frame(matrix, viewport, self._styles.of(root, None), root, root)
        yield from self._in_children(root, self.page)

    def _in_children(self, parent: Any, frame: Frame) -> Iterator[Found]:
        is_switch = tag_of(parent) == "switch"
        chosen = _chosen_by_switch(parent) if is_switch else None
        if parent in self.sheet.order_sensitive_parents:
            frame = frame._replace(pin="style sheet")
        for element in list(parent):
            if tag_of(element) in _DESCRIPTIONS:
                continue
            if not is_switch:
                yield from self._in(element, frame)
            elif element is not chosen:
                yield Found(NOT_DRAWN, element, frame)
            elif tag_of(element) in GROUPS:
                yield from self._in(element, frame, is_enclosure=True)
            else:  # Only one child is drawn, so this one must not become several.
                yield from self._in(element, frame._replace(pin="switch"))

    def _in(
        self, element: Any, outer: Frame, use: Any = None, is_enclosure: bool = False
    ) -> Iterator[Found]:
        check_depth(outer.depth, NESTING)
        self.element = element
        tag = element.tag.removeprefix(self._namespace)
        if tag not in _DRAWN and not (tag == "symbol" and use is not None):
            yield Found(NOT_DRAWN, element, outer)
            return
        style = self._styles.of(element, outer.style)
        is_container = tag in (*GROUPS, "use", "symbol")
        if not style.is_displayed or not (style.is_visible or is_container):
            yield Found(NOT_DRAWN, element, outer)
            return
        if tag == "use" and self._can_expand(element, style, outer):
            self.uses.expand(element, outer.viewport)
            tag = "g"

        frame = self._frame(element, tag, style, outer, use)
        if element.get("id") in self._baselines:  # Reversing it would reverse its text too.
            yield Found("path under text", element, frame)
        elif tag == "switch" and any(each.get(name) for each in element for name in _CONDITIONS):
            yield Found("switch", element, frame)
        elif tag in SHAPES:
            yield Found(SHAPE, element, frame)
        elif tag in _KEPT:
            yield Found(_KEPT[tag], element, frame)
        elif tag != "use":
            if frame.use is None and (is_enclosure or self._is_enclosure(element, style)):
                frame = frame._replace(enclosure=element)
            yield from self._in_children(element, frame)
        elif (target := self.uses.target_of(element)) is None:
            yield Found("link to another file", element, frame)
        else:
            yield from self._in(target, frame, use=element)

    def _can_expand(self, use: Any, style: Style, outer: Frame) -> bool:
        if outer.use is not None or outer.pin is not None or use in self._animated:
            return False
        if not style.is_visible or self.uses.target_of(use) is None:
            return False
        return self.uses.can_expand(use, style)

    def _is_enclosure(self, group: Any, style: Style) -> bool:
        """Say whether a split would show: a copy has no id, and effects would act on each half."""
        has_effects = bool(style.effects.keys() - {"clip-path"})
        return has_effects or f"#{group.get('id')}" in self.sheet.names

    def _frame(self, element: Any, tag: str, style: Style, outer: Frame, use: Any) -> Frame:
        matrix, viewport, _, layer, enclosure, drawn_by, clips, pin, is_unbounded, depth = outer
        if (own := transforms.own_matrix(element, style, viewport)) is not None:
            matrix = own * matrix
        if tag == "use":
            x, y = (length(element, axis, viewport) for axis in "xy")
            matrix = svgelements.Matrix.translate(x, y) * matrix
            drawn_by = element if drawn_by is None else drawn_by
        elif tag in ("svg", "symbol"):
            inner, viewport = transforms.nested_viewport(element, use, viewport)
            matrix = inner * matrix
        if drawn_by is None and element in self._layers:
            layer = element

        if style.own or element in self._animated:
            if "clip-path" in style.effects:
                clips += ((style.effects["clip-path"], matrix),)
            if "mask" in style.effects:
                pin = "mask"
            if (cause := self._cause_of_unknown_extent(element, style)) is not None:
                pin, is_unbounded = cause, True
        return Frame(
            matrix, viewport, style, layer, enclosure, drawn_by, clips, pin, is_unbounded, depth + 1
        )

    def _cause_of_unknown_extent(self, element: Any, style: Style) -> str | None:
        if "filter" in style.effects:
            return "filter"
        if element in self._animated or style.own.keys() & {"animation", "animation-name"}:
            return "animation"
        has_styled_geometry = tag_of(element) in SHAPES and style.own.keys() & GEOMETRY
        if has_styled_geometry or not transforms.is_supported(element, style):
            return "style sheet"
        return None


def layers_in(root: Any) -> set[Any]:
    """Return Inkscape's layers, or else the outermost groups whose ids are not generated."""
    marked = set(root.iterfind(f".//*[@{GROUP_MODE}='layer']"))
    groups = (each for each in root.iterchildren("{*}g") if each.get("id"))
    return marked or {each for each in groups if not _GENERATED_ID.fullmatch(each.get("id"))}


def _chosen_by_switch(switch: Any) -> Any:
    """A `switch` draws only its first child that needs no extension of the viewer."""
    drawn = (each for each in switch if tag_of(each) in _DRAWN)
    return next((each for each in drawn if not each.get("requiredExtensions")), None)
