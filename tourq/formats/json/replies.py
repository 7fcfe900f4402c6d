"""Translating the matrix replies of routing services into tourq's JSON format.

The formats are OSRM's table, the matrices of openrouteservice, GraphHopper and Valhalla, and
Google's Distance Matrix and Route Matrix. Each has a row for each origin, and its own mark for a
missing road. A pair that the service failed on is something else: its cost is unknown. All keys are
in lower case here.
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


_UNITS = {"durations": "seconds", "staticduration": "seconds", "duration_in_traffic": "seconds"}
_MAX_PAIRS_NAMED = 3
_MAX_CELLS_PER_PAIR = 4
_ROUTE_EXISTS, _ROUTE_NOT_FOUND = ("ROUTE_EXISTS", 1), ("ROUTE_NOT_FOUND", 2)
"""Google's clients write a condition as its name or as its number."""


class _Failure(NamedTuple):
    cause: str


class Translated(NamedTuple):
    document: dict[str, Any]
    """In tourq's JSON format."""
    unit: str | None
    doubts: list[str]


class _Reply(NamedTuple):
    service: str
    tables: dict[str, Any]
    """The default comes first. Each is a list of rows, with None where there is no road.

    A cell may also be a `_Failure`."""
    origins: list[Any]
    destinations: list[Any]
    """Each place as an address or as [latitude, longitude], or None if it was not found."""
    distance_unit: str | None = "m"
    doubts: tuple[str, ...] = ()


def translated(content: Any, source: Source) -> Translated | None:
    """Return None if this is no reply."""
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
    name = _chosen_table(reply, source)
    document = {"costs": _without_failures(reply, reply.tables[name], source)}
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
    unit = reply.distance_unit if name == "distances" else _UNITS.get(name)
    return Translated(document, unit, list(reply.doubts))


def _without_failures(reply: _Reply, rows: Any, source: Source) -> Any:
    """A failed pair is refused, since taking it for no road would give a wrong "optimum"."""
    if not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
        return rows
    failed = [
        (i, j, cell)
        for i, row in enumerate(rows)
        if _Failure in map(type, row)
        for j, cell in enumerate(row)
        if isinstance(cell, _Failure)
    ]
    pairs = [f"{i} → {j} ({failure.cause})" for i, j, failure in failed if i != j]
    if pairs and source.hints.missing != "failed":
        more = len(pairs) - _MAX_PAIRS_NAMED
        raise InputError(
            f"{reply.service} gives no cost for {', '.join(pairs[:_MAX_PAIRS_NAMED])}"
            f"{f' and {more:,} more pairs' if more > 0 else ''}, counting places from 0; ask for "
            f"them again, or take them for no road with {option('missing', 'failed')}"
        )
    for i, j, _ in failed:
        rows[i][j] = None
    return rows


def _with_places_failed(rows: Any, origins: set[int], destinations: set[int]) -> Any:
    if rows is None or not (origins or destinations):
        return rows
    failure = _Failure("a place was not found on the map")
    return [
        [failure if i in origins or j in destinations else cell for j, cell in enumerate(row)]
        for i, row in enumerate(rows)
    ]


def _translator(content: Any) -> Callable[[Any], _Reply] | None:
    if isinstance(content, list):
        is_google = any(
            isinstance(each, dict) and not {"originindex", "origin_index"}.isdisjoint(each)
            for each in content[:100]
        )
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


def _chosen_table(reply: _Reply, source: Source) -> str:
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
    return name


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

    origins, destinations = places("sources"), places("destinations")
    lost = [{i for i, place in enumerate(own) if not place} for own in (origins, destinations)]
    tables = {
        name: _with_places_failed(content.get(name), *lost) for name in ("durations", "distances")
    }
    unit = content.get("metadata", {}).get("query", {}).get("units", "m")
    guessed = [f"{i} → {j}" for i, j in content.get("fallback_speed_cells", ()) if i != j]
    doubt = (
        f"OSRM found no road for {len(guessed):,} of the pairs, such as {''.join(guessed[:1])}, so "
        "their costs are guesses from the straight line; "
        "ask without fallback_speed to rule them out"
    )
    return _Reply(service, tables, origins, destinations, unit, (doubt,) if guessed else ())


def _graphhopper(content: dict[str, Any]) -> _Reply:
    """With fail_fast off, its hints tell places that were not found from pairs with no road."""
    solution = content.get("solution", content)  # A batch job wraps the tables in this key.
    hints = [hint for hint in solution.get("hints") or () if isinstance(hint, dict)]
    lost = [
        {i for hint in hints for i in hint.get(f"invalid_{end}_points", ())}
        for end in ("from", "to")
    ]
    names = {"distances": "distances", "durations": "times", "weights": "weights"}
    tables = {ours: _with_places_failed(solution.get(own), *lost) for ours, own in names.items()}
    return _Reply("GraphHopper", tables, [], [])


def _valhalla(content: dict[str, Any]) -> _Reply:
    """Read the verbose reply, with an object for each pair, or the concise one, with two tables."""
    matrix = content["sources_to_targets"]
    if isinstance(matrix, dict):
        tables = {name: matrix.get(name) for name in ("durations", "distances")}
    else:
        names = {"durations": "time", "distances": "distance"}
        tables = {
            ours: [[pair.get(own, _Failure("it is absent")) for pair in row] for row in matrix]
            for ours, own in names.items()
        }

    def places(key: str) -> list[Any]:
        stops = content.get(key, [])
        if stops and isinstance(stops[0], list):  # Older versions wrap the list in another.
            stops = stops[0]
        return [stop and [stop["lat"], stop["lon"]] for stop in stops]

    unit = "km" if content.get("units", "kilometers") == "kilometers" else "miles"
    warnings = [
        each.get("text", each) if isinstance(each, dict) else each
        for each in content.get("warnings", ())
    ]
    doubts = tuple(f"Valhalla warns: {str(text)[:200]}" for text in warnings)
    return _Reply("Valhalla", tables, places("sources"), places("targets"), unit, doubts)


def _google_distances(content: dict[str, Any]) -> _Reply:
    if content.get("status", "OK") != "OK":
        cause = content.get("error_message", "no table")
        raise InputError(f"Google answered {content['status']!r}: {cause}")

    def table(key: str) -> list[list[Any]] | None:
        rows = [row["elements"] for row in content["rows"]]
        if not any(key in pair for row in rows for pair in row):
            return None
        return [[cell(pair, key) for pair in row] for row in rows]

    def cell(pair: dict[str, Any], key: str) -> Any:
        status = pair.get("status", "OK")
        if status != "OK":
            return None if status == "ZERO_RESULTS" else _Failure(str(status)[:40])
        if key == "duration_in_traffic" and key not in pair:  # It has no traffic data there.
            key = "duration"
        return pair[key]["value"] if key in pair else _Failure(f"it has no {key}")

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
    for error in (pair for pair in pairs if "error" in pair):
        return _raise_service_error(error)
    pairs = [{key.replace("_", ""): value for key, value in pair.items()} for pair in pairs]
    origins = [pair.get("originindex", 0) for pair in pairs]
    destinations = [pair.get("destinationindex", 0) for pair in pairs]
    size = max(origins) + 1
    check_size(size, matrix=True)
    is_square = max(destinations) + 1 == size
    if (
        not is_square
        or size * size > _MAX_CELLS_PER_PAIR * len(pairs)
        or min(origins + destinations) < 0
    ):
        raise InputError(
            f"Google's reply has {len(pairs)} pairs of {size} origins and {max(destinations) + 1} "
            "destinations, but a route needs all pairs of the same places"
        )

    def table(key: str) -> list[list[Any]] | None:
        if not any(key in pair for pair in pairs):
            return None
        rows: list[list[Any]] = [[_Failure("it is absent")] * size for _ in range(size)]
        for origin, destination, pair in zip(origins, destinations, pairs, strict=True):
            cell = _google_cell(pair, key)
            if not isinstance(cell, _Failure) or isinstance(rows[origin][destination], _Failure):
                rows[origin][destination] = cell  # A pair may have been asked for again.
        return rows

    names = {
        "durations": "duration",
        "distances": "distancemeters",
        "staticduration": "staticduration",
    }
    return _Reply("Google", {ours: table(own) for ours, own in names.items()}, [], [])


def _google_cell(pair: dict[str, Any], key: str) -> Any:
    status = pair.get("status") or {}
    if status.get("code"):
        return _Failure(str(status.get("message") or f"code {status['code']}")[:80])
    condition = pair.get("condition")
    if condition in _ROUTE_NOT_FOUND:
        return None
    if condition not in _ROUTE_EXISTS and not pair.keys() & {"duration", "distancemeters"}:
        return _Failure("it has neither a cost nor a condition")
    if key not in pair and key != "distancemeters" and pair.get("distancemeters"):
        return _Failure(f"it has no {key}")
    value = pair.get(key, 0)
    if isinstance(value, dict):
        return float(value.get("seconds", 0)) + value.get("nanos", 0) / 1e9
    return float(str(value).removesuffix("s"))
