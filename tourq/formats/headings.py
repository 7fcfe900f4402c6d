"""What the heading of a column says about its role."""

import re
from collections.abc import Mapping, Sequence

ARC_HEADINGS = {
    "from": "from source origin tail src fromid fromnode",
    "to": "to target destination dest head dst toid tonode",
    "cost": "cost weight distance dist duration time length seconds minutes km value",
    "reverse_cost": "reversecost",
    "oneway": "oneway isoneway onewaystreet einbahn einbahnstraße sensunique",
}
POINT_HEADINGS = {
    "x": "x xcoord easting",
    "y": "y ycoord northing",
    "z": "z",
    "latitude": "latitude lat",
    "longitude": "longitude lon lng long",
    "name": "name label stop node point id city location place",
    "cluster": "cluster group set contour",
    "visit_cost": "visitcost visit visitcosts servicecost servicetime service cost",
}
"""Each role's usual headings, the likeliest first, as `normalised` writes them."""
WINDOW_HEADINGS = {
    "earliest": "earliest earlieststart earliesttime readytime ready twstart twopen windowstart "
    "timewindowstart notbefore timefrom opens open opening openingtime starttime",
    "latest": "latest lateststart latesttime duedate duetime due deadline twend twclose windowend "
    "timewindowend notafter timeto closes close closing closingtime endtime",
    "service_time": "servicetime serviceduration service duration dwelltime dwell stoptime",
}
VALUE_HEADINGS = {
    "prize": "prize prizes",
    "priority": "priority prio importance",
    "late_cost": "latecost latenesscost latepenalty tardinesscost costperminutelate "
    "latecostperminute",
}
DATE_HEADINGS = {"date": "date day deliverydate visitdate servicedate"}
GROUP_HEADINGS = {
    "cluster": POINT_HEADINGS["cluster"] + " colour color tool district zone region layer pen"
}
"""The headings of groups. The extra ones count only if the user asks to keep groups together."""

_AXIS_WORDS = {
    "latitude": "lat latitude latitud latitudine breite breitengrad breedtegraad широта 纬度 緯度",
    "longitude": "lon lng long longitude longitud longitudine länge laenge längengrad laengengrad "
    "lengtegraad долгота 经度 経度",
    "x": "x xpos posx xcoord coordx xcoordinate east easting rechtswert",
    "y": "y ypos posy ycoord coordy ycoordinate north northing hochwert",
    "z": "z zpos posz zcoord coordz zcoordinate",
}
_END_WORDS = {
    "from": "from source origin orig src start input von u i",
    "to": "to target destination dest dst end nach v j",
}
_WORDS_OF_OTHER_COLUMNS = {"time", "date", "day", "hour"}.union(
    *map(str.split, _AXIS_WORDS.values())
)
_NAME_WORDS = "name label title designator id no nr num number code key ref index customer ort"
_ID_WORDS = {"id", "no", "nr", "num", "number", "code", "key", "ref", "index", "uid", "uuid", "fid"}
_ROAD_WORDS = {"distance", "dist", "duration", "time", "length", "seconds", "minutes", "km"}
_TOTALS = {"total", "totals", "grandtotal", "sum", "summe", "gesamt", "totaal", "итого", "всего"}


def normalised(heading: str) -> str:
    """Return a heading without case, punctuation or a unit in brackets."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", heading.casefold())


def words(heading: str) -> list[str]:
    """Split a heading such as stop_lat, PosX or waypoint1 into its words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", heading)
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"\(.*\)|\[.*\]", " ", spaced).casefold())


def usual_columns(headings: Sequence[str], synonyms: Mapping[str, str]) -> dict[str, int]:
    """Return the position of each role's likeliest usual heading, if it has one."""
    known = list(map(normalised, headings))
    columns = {}
    for role, usual_headings in synonyms.items():
        for heading in usual_headings.split():
            if heading in known:
                columns[role] = known.index(heading)
                break
    return columns


def likely_axes(headings: Sequence[str]) -> dict[str, list[int]]:
    """Return, for each axis, the positions of the headings that name it and no other axis."""
    found: dict[str, list[int]] = {}
    for position, heading in enumerate(headings):
        own = words(heading)
        axes = [
            axis for axis, known in _AXIS_WORDS.items() if not set(known.split()).isdisjoint(own)
        ]
        if len(axes) == 1:
            found.setdefault(axes[0], []).append(position)
    return found


def names_longitude_first(heading: str) -> bool | None:
    """Tell whether a heading is like "lng, lat", or return None unless it names both axes."""
    text = normalised(heading)
    longitude = re.search("lon|lng", text)
    if longitude is None or "lat" not in text:
        return None
    return longitude.start() < text.index("lat")


def likely_ends(headings: Sequence[str]) -> dict[str, int]:
    """Find two headings that differ only in words such as origin and destination, or 1 and 2."""
    all_words = [words(heading) for heading in headings]
    usable = [
        i for i, own in enumerate(all_words) if own and _WORDS_OF_OTHER_COLUMNS.isdisjoint(own)
    ]
    usable.sort(key=lambda position: _ID_WORDS.isdisjoint(all_words[position]))
    first_words, second_words = (set(known.split()) for known in _END_WORDS.values())
    # V1 and V2 are not the ends of an arc if there is also a V3: such a series heads a matrix.
    series = {_stem(own, {"3", "c"}) for own in all_words}
    for firsts, seconds in ((first_words, second_words), ({"1", "a"}, {"2", "b"})):
        tails = {_stem(all_words[i], firsts): i for i in reversed(usable)}
        for head in usable:
            stem = _stem(all_words[head], seconds)
            is_a_pair = firsts is first_words or (stem and stem not in series)
            if stem is not None and stem in tails and is_a_pair:
                return {"from": tails[stem], "to": head}
    return {}


def _stem(own: list[str], markers: set[str]) -> str | None:
    """Return a heading's words without markers such as "from" or "1", or None if it has none."""
    if markers.isdisjoint(own):
        return None
    return " ".join(word for word in own if word not in markers)


def likely_cost(headings: Sequence[str], taken: Sequence[int]) -> int | None:
    for wanted in ARC_HEADINGS["cost"].split():
        for position, heading in enumerate(headings):
            own = words(heading)
            if position not in taken and wanted in own and "reverse" not in own:
                return position
    return None


def likely_names(headings: Sequence[str]) -> list[int]:
    """List the columns that could name the stops, the likeliest first."""
    known = list(map(normalised, headings))
    usual = [known.index(name) for name in POINT_HEADINGS["name"].split() if name in known]
    by_word = [
        position
        for word in [*_NAME_WORDS.split(), *sorted(_ID_WORDS)]
        for position, heading in enumerate(headings)
        if word in words(heading)
    ]
    return list(dict.fromkeys(usual + by_word))


def measures_roads(heading: str) -> bool:
    """Tell whether the heading is that of a length or a time, which cannot be negative."""
    return not _ROAD_WORDS.isdisjoint(words(heading))


def is_total(label: str) -> bool:
    return normalised(label) in _TOTALS


def puts_destinations_in_rows(corner: str) -> bool:
    """Tell whether a matrix's corner cell reads like "To \\ From", whose first word is for rows."""
    ends = [
        end for word in words(corner) for end, known in _END_WORDS.items() if word in known.split()
    ]
    return ends == ["to", "from"]
