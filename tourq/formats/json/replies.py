"""Translating the matrix replies of routing services into tourq's JSON format.

The formats are OSRM's table, the matrices of openrouteservice, GraphHopper and Valhalla, and
Google's Distance Matrix and Route Matrix. Each has a row for each origin, and its own mark for a
missing road. All keys are in lower case here.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from tourq.formats.text.source import Source
from tourq_solvers.base.arrays import check_size
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option

_TABLE_NAMES = {
    "times": "durations",
    "time": "durations",
    "duration": "durations",
    "distance": "distances",
    "weight": "weights",
}
"""Our name for each service's own word for a table, so that `--weight` accepts either."""

_ERROR_REPLY_KEYS = {"error", "error_code", "status", "status_code", "message", "hints", "info"}


class _Reply(NamedTuple):
    service: str
    tables: dict[str, Any]
    """The default comes first. Each is a list of rows, with None where there is no road."""
    origins: list[Any]
    destinations: list[Any]
    """Each place as an address or as [latitude, longitude], or None if it was not found."""


def as_document(content: Any, source: Source) -> dict[str, Any] | None:
    """Return the reply in tourq's JSON format, or None if this is no reply."""
    translate = _translator(content)
    if translate is None:
        return None
    try:
        reply = translate(content)
    except (AttributeError, KeyError, IndexError, TypeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"it is like a routing service's reply, but not complete: {error!r}"
        ) from None
    document = {"costs": _chosen_table(reply, source)}
    if reply.origins and reply.destinations and reply.origins != reply.destinations:
        raise InputError(
            f"{reply.service}'s sources and destinations must be the same places in the same order"
        )
    places = reply.origins
    if places and all(isinstance(place, list) for place in places):
        document |= {"points": places, "metric": "great-circle"}
    are_addresses = all(isinstance(place, str) and place for place in places or ())
    if places and are_addresses and len(set(places)) == len(places):
        document["labels"] = places
    if "labels" not in document:
        source.notes[0] += ", with stops counted from 0"
    return document


def _translator(content: Any) -> Callable[[Any], _Reply] | None:
    if isinstance(content, list):
        is_google = any(isinstance(each, dict) and "originindex" in each for each in content[:100])
        return _google_routes if is_google else None
    keys = content.keys()
    if "sources_to_targets" in keys:
        return _valhalla
    if keys & {"origin_addresses", "originaddresses", "error_message"} or _has_elements(content):
        return _google_distances
    if keys & {"times", "weights", "solution"} or {"distances", "info"} <= keys:
        return _graphhopper if _has_rows(content.get("solution", content)) else None
    if keys & {"durations", "distances"} or isinstance(content.get("code"), str):
        return _osrm
    if keys & {"error", "message"} and keys <= _ERROR_REPLY_KEYS:
        return _raise_service_error
    return None


def _has_elements(content: dict[str, Any]) -> bool:
    rows = content.get("rows")
    return isinstance(rows, list) and any(
        isinstance(row, dict) and "elements" in row for row in rows[:1]
    )


def _has_rows(content: Any) -> bool:
    return isinstance(content, dict) and any(
        isinstance(value, list) and value and isinstance(value[0], list)
        for value in content.values()
    )


def _chosen_table(reply: _Reply, source: Source) -> Any:
    tables = {name: rows for name, rows in reply.tables.items() if rows is not None}
    given = source.hints.weight or source.hints.named_columns.get("cost")
    name = next(iter(tables), "table")
    if given:
        name = _TABLE_NAMES.get(given.lower(), given.lower())
    if name not in tables:
        others = f"; it has {' and '.join(tables)}" if tables else ""
        raise InputError(f"the {reply.service} reply has no {given or name}{others}")
    source.notes.insert(0, f"{reply.service} {name}")
    if not given and len(tables) > 1:
        source.notes.append(f"{option('weight', list(tables)[1])} uses another table")
    return tables[name]


def _raise_service_error(content: dict[str, Any]) -> _Reply:
    error = content.get("error", content)
    text = error.get("message", error) if isinstance(error, dict) else error
    raise InputError(f"the routing service answered with an error: {text}")


def _osrm(content: dict[str, Any]) -> _Reply:
    """Read OSRM's reply, or openrouteservice's, which has `metadata` in place of `code`."""
    if content.get("code", "Ok") != "Ok":
        raise InputError(f"OSRM answered {content['code']!r}: {content.get('message', 'no table')}")
    service = "openrouteservice" if "metadata" in content else "OSRM"

    def places(key: str) -> list[Any]:
        try:  # The longitude comes first.
            return [stop and stop["location"][::-1] for stop in content.get(key, ())]
        except (TypeError, KeyError):
            raise InputError(f"each of {service}'s {key} must have a location") from None

    tables = {name: content.get(name) for name in ("durations", "distances")}
    return _Reply(service, tables, places("sources"), places("destinations"))


def _graphhopper(content: dict[str, Any]) -> _Reply:
    solution = content.get("solution", content)  # A batch job wraps the tables in this key.
    names = {"distances": "distances", "durations": "times", "weights": "weights"}
    return _Reply("GraphHopper", {ours: solution.get(own) for ours, own in names.items()}, [], [])


def _valhalla(content: dict[str, Any]) -> _Reply:
    """Read the verbose reply, with an object for each pair, or the concise one, with two tables."""
    matrix = content["sources_to_targets"]
    if isinstance(matrix, dict):
        tables = {name: matrix.get(name) for name in ("durations", "distances")}
    else:
        names = {"durations": "time", "distances": "distance"}
        tables = {
            ours: [[pair[own] for pair in row] for row in matrix] for ours, own in names.items()
        }

    def places(key: str) -> list[Any]:
        stops = content.get(key, [])
        if stops and isinstance(stops[0], list):  # Older versions wrap the list in another.
            stops = stops[0]
        return [stop and [stop["lat"], stop["lon"]] for stop in stops]

    return _Reply("Valhalla", tables, places("sources"), places("targets"))


def _google_distances(content: dict[str, Any]) -> _Reply:
    if content.get("status", "OK") != "OK":
        cause = content.get("error_message", "no table")
        raise InputError(f"Google answered {content['status']!r}: {cause}")

    def table(key: str) -> list[list[Any]] | None:
        rows = [row["elements"] for row in content["rows"]]
        if not any(key in pair for row in rows for pair in row):
            return None
        return [
            [
                pair[key]["value"] if pair.get("status", "OK") == "OK" and key in pair else None
                for pair in row
            ]
            for row in rows
        ]

    names = {
        "durations": "duration",
        "distances": "distance",
        "duration_in_traffic": "duration_in_traffic",
    }
    origins, destinations = (
        content.get(f"{side}_addresses", content.get(f"{side}addresses", []))
        for side in ("origin", "destination")
    )
    tables = {ours: table(own) for ours, own in names.items()}
    return _Reply("Google", tables, origins, destinations)


def _google_routes(pairs: list[dict[str, Any]]) -> _Reply:
    """Read a Route Matrix, whose pairs come in any order and omit any field that is zero."""
    origins = [pair.get("originindex", 0) for pair in pairs]
    destinations = [pair.get("destinationindex", 0) for pair in pairs]
    size = max(origins) + 1
    check_size(size, matrix=True)
    is_square = max(destinations) + 1 == size
    if not is_square or len(pairs) < size * (size - 1) or min(origins + destinations) < 0:
        raise InputError(
            f"Google's reply has {len(pairs)} pairs of {size} origins and {max(destinations) + 1} "
            "destinations, but a route needs all pairs of the same places"
        )

    def table(key: str) -> list[list[Any]] | None:
        if not any(key in pair for pair in pairs):
            return None
        rows: list[list[Any]] = [[None] * size for _ in range(size)]
        for origin, destination, pair in zip(origins, destinations, pairs, strict=True):
            has_route = pair.get("condition", "ROUTE_EXISTS") == "ROUTE_EXISTS"
            if has_route and not pair.get("status", {}).get("code"):
                has_any_number = pair.keys() & {"duration", "distancemeters", "condition"}
                rows[origin][destination] = (
                    float(str(pair.get(key, 0)).removesuffix("s")) if has_any_number else None
                )
        return rows

    names = {
        "durations": "duration",
        "distances": "distancemeters",
        "staticduration": "staticduration",
    }
    return _Reply("Google", {ours: table(own) for ours, own in names.items()}, [], [])
