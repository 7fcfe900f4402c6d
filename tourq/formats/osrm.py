"""A reply of OSRM's table service."""

from typing import Any

from tourq.formats.source import Source
from tourq_solvers.errors import InputError

KEYS = {"code", "durations", "distances"}


def as_document(reply: dict[str, Any], source: Source) -> dict[str, Any]:
    """The reply in tourq's JSON format. A null is a missing arc."""
    if reply.get("code", "Ok") != "Ok":
        raise InputError(f"OSRM answered {reply['code']!r}: {reply.get('message', 'no table')}")
    weight = source.hints.weight or ("durations" if "durations" in reply else "distances")
    if weight not in KEYS or reply.get(weight) is None:
        raise InputError(f"the OSRM reply has no {weight}")
    source.notes.insert(0, f"OSRM {weight}, with stops counted from 0")
    if not source.hints.weight and {"durations", "distances"} <= reply.keys():
        source.notes.append("--weight distances uses the other table")
    try:
        starts, ends = (
            [stop["location"][::-1] for stop in reply.get(key, ())]
            for key in ("sources", "destinations")
        )
    except (TypeError, KeyError):
        raise InputError("each of OSRM's sources and destinations must have a location") from None
    if starts and ends and starts != ends:
        raise InputError(
            "OSRM's sources and destinations must be the same places in the same order"
        )
    return {"costs": reply[weight]} | (
        {"points": starts, "metric": "great-circle"} if starts else {}
    )
