"""Parses the file, and reads its elements' names, links and lengths."""

import math
from collections.abc import Hashable
from typing import Any

import svgelements
from lxml import etree

from tourq.drawings.document import Point
from tourq_solvers.base.errors import InputError

LINKS = ("href", "{http://www.w3.org/1999/xlink}href")
GROUP_MODE = "{http://www.inkscape.org/namespaces/inkscape}groupmode"
GROUPS = ("g", "a", "svg", "switch")
SHAPES = ("line", "polyline", "polygon", "path", "rect", "circle", "ellipse")
ANIMATIONS = ("animate", "animateColor", "animateMotion", "animateTransform", "set")
PIXELS_PER_INCH = 96
FONT_PIXELS = 16

_ALONG_X = ("x", "x1", "x2", "cx", "rx", "width")
_ALONG_Y = ("y", "y1", "y2", "cy", "ry", "height")


def parsed(data: bytes) -> Any:
    """Parse the XML without loading any external entity, DTD or address."""
    parser = etree.XMLParser(
        resolve_entities="internal", load_dtd=False, no_network=True, huge_tree=True
    )
    try:
        return etree.fromstring(data.lstrip(), parser)
    except etree.XMLSyntaxError as error:
        raise InputError(f"line {error.lineno}: invalid XML: {error.msg}") from None


def tag_of(element: Any) -> str:
    tag = element.tag
    return tag.rpartition("}")[2] if isinstance(tag, str) else ""


def rename(element: Any, tag: str) -> None:
    element.tag = element.tag.removesuffix(tag_of(element)) + tag


def linked_id(element: Any) -> str | None:
    """Return the id that the element links to, if that is in the same file."""
    link = (element.get(LINKS[0]) or element.get(LINKS[1]) or "").strip()
    return link[1:] if link.startswith("#") else None


def by_id(root: Any) -> dict[str, Any]:
    """Index the elements by id. Of two with the same id, the first wins, as in renderers."""
    return {each.get("id"): each for each in reversed(root.xpath("//*[@id]"))}


def content_of(element: Any) -> Hashable:
    """Return the element's whole content, in a form that is independent of its position.

    The text that follows the element itself is left out, since that changes when it moves.
    """
    return tuple(
        (str(each.tag), tuple(each.items()), each.text, len(each), each is element or each.tail)
        for each in element.iter()
    )


def length(element: Any, name: str, viewport: Point, default: float = 0.0) -> float:
    """Return an attribute in user units. A percentage refers to the viewport."""
    text = element.get(name)
    if text is None or text == "auto":
        return default
    return length_in(text, name, viewport)


def length_in(text: str, name: str, viewport: Point) -> float:
    try:
        return float(text)
    except ValueError:
        pass
    if name in _ALONG_X:
        whole = viewport[0]
    elif name in _ALONG_Y:
        whole = viewport[1]
    else:
        whole = math.hypot(*viewport) / math.sqrt(2)
    if svgelements.REGEX_LENGTH.fullmatch(text.strip()):
        given = svgelements.Length(text.strip())
        value = given.value(ppi=PIXELS_PER_INCH, relative_length=whole, font_size=FONT_PIXELS)
        if not isinstance(value, svgelements.Length):
            return float(value)
    raise ValueError(f"{name} is {text[:40]!r}, which is no length")


def numbers_in(text: str) -> list[float]:
    return list(map(float, svgelements.REGEX_FLOAT.findall(text)))
