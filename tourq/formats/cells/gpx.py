"""Reading the points of a GPX file."""

import re
from xml.etree import ElementTree

from tourq.formats.cells import table
from tourq.formats.text.source import Source, error_at_line
from tourq_solvers.base.errors import InputError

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
