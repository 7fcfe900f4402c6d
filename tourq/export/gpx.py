"""Writing a route as GPX 1.1."""

from collections.abc import Iterable
from xml.etree import ElementTree

from tourq.wording import xml_safe
from tourq_solvers.base.labels import Label

_NAMESPACE = "http://www.topografix.com/GPX/1/1"


def text(routes: Iterable[tuple[Label, Iterable[tuple[Label, float, float]]]]) -> str:
    """Return a file of named routes. Each stop is a label, a longitude and a latitude."""
    root = ElementTree.Element("gpx", version="1.1", creator="tourq", xmlns=_NAMESPACE)
    for name, stops in routes:
        route = ElementTree.SubElement(root, "rte")
        ElementTree.SubElement(route, "name").text = xml_safe(name)
        for label, longitude, latitude in stops:
            longitude = (longitude + 180) % 360 - 180 if longitude >= 180 else longitude
            point = ElementTree.SubElement(
                route, "rtept", lat=f"{latitude:.8f}", lon=f"{longitude:.8f}"
            )
            ElementTree.SubElement(point, "name").text = xml_safe(label)
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'
