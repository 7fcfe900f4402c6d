"""This module translates a reply of OSRM's table service into tourq's JSON format."""

from typing import Any

from tourq.formats.source import Source
from tourq_solvers.errors import InputError
from tourq_solvers.option_names import option

REPLY_KEYS = {"code", "durations", "distances"}
"""Any of these keys marks a JSON object as a reply of OSRM."""


def as_document(reply: dict[str, Any], source: Source) -> dict[str, Any]:
    """Return the reply in tourq's JSON format, where a null is a missing arc too."""
    if reply.get("code", "Ok") != "Ok":
        raise InputError(f"OSRM answered {reply['code']!r}: {reply.get('message', 'no table')}")
    document = {"costs": _choose_table(reply, source)}

    origins = _read_locations(reply, "sources")
    destinations = _read_locations(reply, "destinations")
    if origins and destinations and origins != destinations:
        raise InputError(
            "OSRM's sources and destinations must be the same places in the same order"
        )
    if origins:
        document["points"] = origins
        document["metric"] = "great-circle"
    return document


def _choose_table(reply: dict[str, Any], source: Source) -> Any:
    default_weight = "durations" if "durations" in reply else "distances"
    weight = source.hints.weight or default_weight
    if weight not in REPLY_KEYS or reply.get(weight) is None:
        raise InputError(f"the OSRM reply has no {weight}")
    source.notes.insert(0, f"OSRM {weight}, with stops counted from 0")
    if not source.hints.weight and "durations" in reply and "distances" in reply:
        source.notes.append(f"{option('weight', 'distances')} uses the other table")
    return reply[weight]


def _read_locations(reply: dict[str, Any], key: str) -> list[Any]:
    """Return the latitude and longitude of each stop, which OSRM gives in the opposite order."""
    try:
        return [stop["location"][::-1] for stop in reply.get(key, ())]
    except (TypeError, KeyError):
        raise InputError("each of OSRM's sources and destinations must have a location") from None
