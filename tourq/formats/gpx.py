"""This module reads the points of a GPX file, and writes a route as one (GPX 1.1)."""

import re
from collections.abc import Iterable
from xml.etree import ElementTree

from tourq.formats import table
from tourq.formats.source import Source, error_at_line
from tourq.wording import printable
from tourq_solvers.errors import InputError
from tourq_solvers.labels import Label

_NAMESPACE = "http://www.topografix.com/GPX/1/1"
_POINT_KINDS = {"wpt": "waypoints", "rtept": "route points", "trkpt": "track points"}


def is_xml(opening: list[str]) -> bool:
    return re.match(r"<(\?xml|gpx\b|!--|!DOCTYPE)", "".join(opening[:1])) is not None


def table_of(source: Source) -> table.Table:
    """Take the waypoints, or if there are none the points of the routes, or else of the tracks."""
    text = source.text().lstrip()
    if "<!ENTITY" in text:
        raise InputError("it defines XML entities, which GPX has no use for")
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise error_at_line(
            error.position[0], f"invalid XML: {error.msg.rpartition(':')[0]}"
        ) from None
    if _local_name(root) != "gpx":
        raise InputError(
            f"it is XML with the root <{_local_name(root)}>, and of XML tourq reads GPX and SVG"
        )
    for tag, description in _POINT_KINDS.items():
        records = [_record(point) for point in root.iterfind(f".//{{*}}{tag}")]
        if tag != "wpt" and len(records) > 1 and records[0] == records[-1]:
            records.pop()  # A closed route repeats its first point.
        if records:
            return table.of_places(records, ("longitude", "latitude"), source, f"GPX {description}")
    raise InputError("the GPX has no waypoint, route or track")


def _local_name(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]


def _record(point: ElementTree.Element) -> dict[str, str]:
    record = {_local_name(child): child.text or "" for child in point if len(child) == 0}
    return record | {"latitude": point.get("lat", ""), "longitude": point.get("lon", "")}


def text(name: str, stops: Iterable[tuple[Label, float, float]]) -> str:
    """Return a file with a route through these stops: each a label, a longitude and a latitude."""
    root = ElementTree.Element("gpx", version="1.1", creator="tourq", xmlns=_NAMESPACE)
    route = ElementTree.SubElement(root, "rte")
    ElementTree.SubElement(route, "name").text = printable(name)
    for label, longitude, latitude in stops:
        longitude = (longitude + 180) % 360 - 180 if longitude >= 180 else longitude
        point = ElementTree.SubElement(
            route, "rtept", lat=f"{latitude:.8f}", lon=f"{longitude:.8f}"
        )
        ElementTree.SubElement(point, "name").text = printable(label)
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'
