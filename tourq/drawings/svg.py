"""Opens an SVG file: its layers, transforms, view boxes and `use` elements."""

import copy
import re
from typing import Any, NamedTuple

import numpy as np
import svgelements
from lxml import etree

from tourq.drawings import svg_shapes, svg_tree
from tourq.drawings.document import (
    Document,
    Placement,
    Point,
    check_count,
    check_depth,
    piece_through,
)
from tourq.drawings.svg_shapes import Shape, length, tag_of
from tourq_solvers.arrays import Array
from tourq_solvers.errors import InputError

_GROUP_MODE = "{http://www.inkscape.org/namespaces/inkscape}groupmode"
_LINK = "{http://www.w3.org/1999/xlink}href"
_GROUPS = ("g", "a", "svg", "switch")
_KEPT = {"text": "text", "flowRoot": "text", "image": "image", "foreignObject": "foreign object"}
_UNITS = ("mm", "cm", "in", "pt", "pc")
_DEFAULT_VIEWPORT = (300.0, 150.0)
_GENERATED_ID = re.compile(r"(g|group|path|svg)?[-_]?\d{2,}|g\d", re.IGNORECASE)


class _Frame(NamedTuple):
    """This is what an element inherits from those around it."""

    matrix: Any
    viewport: Point
    layer: Any
    """The shapes of one layer are ordered among themselves. It is a group, or the root."""
    is_filled: bool
    depth: int


class SvgDocument(Document):
    def __init__(self, data: bytes, keeps_layers: bool) -> None:
        super().__init__()
        self._root = _parsed(data)
        self._shapes: list[Shape] = []
        self._matrices: list[Any] = []
        self._layers: list[Any] = []
        self._layer_elements = _layers_in(self._root) if keeps_layers else set()
        self._by_id = {each.get("id"): each for each in self._root.iterfind(".//*[@id]")}
        self._baselines = {_link(each)[1:] for each in self._root.iter("{*}textPath")}
        self._styled_tags = _tags_in_style_sheets(self._root)
        self._num_copies = 0
        self._num_filled_compounds = 0
        try:
            self._element = self._root
            self._visit_children(self._root, self._outer_frame())
        except InputError:
            raise
        except (ValueError, TypeError, IndexError, AttributeError, ArithmeticError) as error:
            where = f"line {self._element.sourceline}: <{tag_of(self._element)}>"
            raise InputError(f"{where} cannot be read: {error or 'its data is invalid'}") from None
        if self._num_filled_compounds:
            self.warnings.append(
                f"{self._num_filled_compounds} filled paths are split into their contours, so a "
                "viewer will show their holes filled; a machine draws the same lines"
            )

    def outline(self, piece: int) -> Array:
        a, b, c, d, e, f = self._matrices[piece]
        return np.asarray(self._shapes[piece].outline() @ ((a, b), (c, d)) + (e, f))

    def rewritten(self, order: list[Placement]) -> bytes:
        by_layer: list[list[Placement]] = [[] for _ in self._layers]
        for placement in order:
            by_layer[self.pieces[placement.piece].layer].append(placement)
        for placements in by_layer:
            shapes = [self._shapes[placement.piece] for placement in placements]
            first = self._shapes[min(placements).piece].element
            drawn = [
                shape.drawn(is_backward, entry)
                for shape, (_, is_backward, entry) in zip(shapes, placements, strict=True)
            ]
            svg_tree.rearrange(first, [shape.element for shape in shapes], drawn)
        return bytes(
            etree.tostring(self._root.getroottree(), encoding="UTF-8", xml_declaration=True)
        )

    def _outer_frame(self) -> _Frame:
        """Measure in the unit of the picture's width, from its top left corner."""
        root = self._root
        self.unit = "px"
        box = _view_box(root)
        whole = _DEFAULT_VIEWPORT if box is None else (box[2], box[3])
        size = (length(root, "width", whole, whole[0]), length(root, "height", whole, whole[1]))
        matrix, viewport = _fitted(root, (0.0, 0.0), size)
        if (unit := root.get("width", "").strip()[-2:]) in _UNITS:
            self.unit = unit
            pixels = length(etree.Element("svg", width=f"1{unit}"), "width", whole)
            matrix = matrix * svgelements.Matrix.scale(1 / pixels)
        return _Frame(matrix, viewport, root, _is_filled(root, True), 0)

    def _visit_children(self, parent: Any, frame: _Frame) -> None:
        check_depth(frame.depth, "groups and `use` elements")
        for element in _drawn_children(parent):
            self._element = element
            tag = tag_of(element)
            if tag not in (*svg_shapes.TAGS, *_GROUPS, *_KEPT, "use") or _is_hidden(element):
                continue
            if tag == "use" and self._expand(element):
                tag = "g"
            if element.get("id") in self._baselines:  # Turned round, it would turn its text too.
                self.kept["path under text"] += 1
            elif tag in _GROUPS:
                self._visit_children(element, self._frame_of(element, frame))
            elif tag in svg_shapes.TAGS:
                self._add(element, self._frame_of(element, frame))
            else:
                self.kept[_KEPT.get(tag, "link to another file")] += 1

    def _frame_of(self, element: Any, outer: _Frame) -> _Frame:
        matrix, viewport = outer.matrix, outer.viewport
        if transform := _property(element, "transform"):
            matrix = svgelements.Matrix(transform, ppi=96) * matrix
        if tag_of(element) == "svg":
            corner = (length(element, "x", viewport), length(element, "y", viewport))
            width = length(element, "width", viewport, viewport[0])
            height = length(element, "height", viewport, viewport[1])
            inner, viewport = _fitted(element, corner, (width, height))
            matrix = inner * matrix
        layer = element if element in self._layer_elements else outer.layer
        return _Frame(
            matrix, viewport, layer, _is_filled(element, outer.is_filled), outer.depth + 1
        )

    def _add(self, element: Any, frame: _Frame) -> None:
        shapes = svg_shapes.shapes_of(element, frame.viewport)
        if shapes and (not self._layers or self._layers[-1] is not frame.layer):
            self._layers.append(frame.layer)
        if frame.is_filled and sum(shape.is_closed for shape in shapes) > 1:
            self._num_filled_compounds += 1
        m = frame.matrix
        a, b, c, d, e, f = numbers = (m.a, m.b, m.c, m.d, m.e, m.f)
        for shape in shapes:
            corners = [(a * x + c * y + e, b * x + d * y + f) for x, y in shape.corners]
            if tag_of(element) in self._styled_tags:  # As a path it would lose its style.
                corners = corners[:1]
            self.pieces.append(piece_through(corners, shape.is_closed, len(self._layers) - 1))
            self._shapes.append(shape)
            self._matrices.append(numbers)
        check_count(len(self.pieces))

    def _expand(self, use: Any) -> bool:
        """Turn `use` into a group with a copy of its target, if that is in this file."""
        link = _link(use)
        target = self._by_id.get(link[1:]) if link.startswith("#") else None
        if target is None:
            return False
        duplicate = copy.deepcopy(target)
        for each in duplicate.iter(etree.Element):
            each.attrib.pop("id", None)
            self._num_copies += 1
        check_count(self._num_copies)
        if tag_of(duplicate) in ("symbol", "svg"):
            duplicate.tag = self._root.tag
            duplicate.attrib.update({k: use.get(k) for k in ("width", "height") if use.get(k)})
        x, y = (length(use, axis, _DEFAULT_VIEWPORT) for axis in "xy")
        use.set("transform", f"{use.get('transform', '')} translate({x:.15g},{y:.15g})".strip())
        for name in ("href", _LINK, "x", "y", "width", "height"):
            use.attrib.pop(name, None)
        use.tag = use.tag.removesuffix("use") + "g"
        use.append(duplicate)
        return True


def _parsed(data: bytes) -> Any:
    """No entity, DTD or address outside the file is ever loaded."""
    parser = etree.XMLParser(
        resolve_entities="internal", load_dtd=False, no_network=True, huge_tree=True
    )
    try:
        return etree.fromstring(data.lstrip(), parser)
    except etree.XMLSyntaxError as error:
        raise InputError(f"line {error.lineno}: invalid XML: {error.msg}") from None


def _layers_in(root: Any) -> set[Any]:
    """Take Inkscape's layers, or else the outermost groups that somebody has named."""
    marked = set(root.iterfind(f".//*[@{_GROUP_MODE}='layer']"))
    groups = (each for each in root if tag_of(each) == "g" and each.get("id"))
    return marked or {each for each in groups if not _GENERATED_ID.fullmatch(each.get("id"))}


def _drawn_children(parent: Any) -> list[Any]:
    """A `switch` draws only its first child that needs no extension of the viewer."""
    if tag_of(parent) != "switch":
        return list(parent)
    return [each for each in parent if tag_of(each) and not each.get("requiredExtensions")][:1]


def _link(element: Any) -> str:
    return str(element.get("href") or element.get(_LINK) or "")


def _tags_in_style_sheets(root: Any) -> set[str]:
    sheets = " ".join(each.text or "" for each in root.iter("{*}style"))
    return set(re.findall(r"(?<![\w.#-])(?:rect|circle|ellipse)(?![\w-])", sheets))


def _property(element: Any, name: str) -> str | None:
    style = element.get("style")
    if style and (declared := re.search(rf"(?:^|;)\s*{name}\s*:\s*([^;!]*)", style)):
        return declared[1].strip()
    return element.get(name)


def _is_hidden(element: Any) -> bool:
    return _property(element, "display") == "none" or _property(element, "visibility") == "hidden"


def _is_filled(element: Any, inherited: bool) -> bool:
    fill = _property(element, "fill")
    return inherited if fill is None else fill != "none"


def _view_box(element: Any) -> list[float] | None:
    numbers = list(map(float, svgelements.REGEX_FLOAT.findall(element.get("viewBox", ""))))
    return numbers if len(numbers) == 4 and min(numbers[2:]) > 0 else None


def _fitted(element: Any, corner: Point, size: Point) -> tuple[Any, Point]:
    """Return the matrix that puts an element's view box on this rectangle, and that box's size."""
    box = _view_box(element)
    if box is None:
        return svgelements.Matrix.translate(*corner), size
    aspect = element.get("preserveAspectRatio")
    transform = svgelements.Viewbox.viewbox_transform(*corner, *size, *box, aspect)
    return svgelements.Matrix(transform), (box[2], box[3])
