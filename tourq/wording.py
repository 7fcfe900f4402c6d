"""Formatting numbers and labels for people to read."""

import re
from collections.abc import Mapping, Sequence

from tourq_solvers.base.clock import AFTER_MIDNIGHT, SECONDS_IN, Clock

_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ufffe\uffff]")
"""The C0 and C1 controls, those that change the direction of text, and two that XML forbids."""

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

_NO_VALUE = "–"
METRES_IN = {"m": 1, "km": 1000}
_SECONDS_PER_UNIT = {"years": 31_557_600, "days": 86_400, "h": 3600, "min": 60}


def printable(value: object) -> str:
    """Return text that cannot drive a terminal, because its control characters are spelled out."""
    return _CONTROL_CHARACTER.sub(lambda match: ascii(match[0]).strip("'"), str(value))


def number(value: float | None) -> str:
    """Format an integer in full, and any other number to ten significant digits."""
    if value is None:
        return _NO_VALUE
    if isinstance(value, int):
        return str(value)
    return f"{value:.10g}"


def quantity(value: float | None, unit: str | None = None, clock: Clock | None = None) -> str:
    """Format a cost, a distance or a duration as a person would say it: 34.7 km, 39 min, 13:27."""
    if value is None:
        return _NO_VALUE
    if unit is not None and unit.endswith(AFTER_MIDNIGHT):
        return (clock or Clock(unit.removesuffix(AFTER_MIDNIGHT), True)).as_on_a_watch(value)
    if unit in SECONDS_IN:
        return _span(value * SECONDS_IN[unit])
    if unit in METRES_IN:
        metres = value * METRES_IN[unit]
        return f"{metres:.0f} m" if abs(metres) < 999.5 else f"{metres / 1000:,.1f} km"
    text = number(value)
    if isinstance(value, float):
        text = f"{value:.2f}".removesuffix(".00") if abs(value) >= 1000 else f"{value:.6g}"
    return text if unit is None else f"{text} {unit}"


def moment(time: float | None, clock: Clock) -> str:
    if time is not None and clock.shows_clock:
        return clock.as_on_a_watch(time)
    return quantity(time, clock.unit)


def _span(seconds: float) -> str:
    if seconds < 0:
        return f"−{_span(-seconds)}"
    if 0 < seconds < 59.5:
        return f"{max(round(seconds), 1)} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    if hours == 0:
        return f"{minutes} min"
    return f"{hours:,} h {minutes:02d} min" if minutes else f"{hours:,} h"


def in_a_row(items: Sequence[object], most: int) -> str:
    """Join the items with arrows. Of more than `most`, those in the middle are left out."""
    if len(items) > most:
        items = [*items[: most // 2], "…", *items[-(most // 8 or 1) :]]
    return " → ".join(map(str, items))


def tally(counts: Mapping[str, int]) -> str:
    """List names with their counts, as in: text (3), image (1)."""
    return ", ".join(f"{name} ({count:,})" for name, count in counts.items())


def xml_safe(text: object) -> str:
    """Spell out the characters that XML cannot hold."""
    return _NOT_IN_XML.sub(lambda match: ascii(match[0]).strip("'"), str(text))


def length(value: float | None) -> str:
    """Format a drawing's travel to six significant digits."""
    return number(None if value is None else float(f"{value:.6g}"))


def percent(fraction: float | None) -> str:
    """Format a fraction as a percentage. Only an exact zero is shown as 0.00%."""
    if fraction is None:
        return _NO_VALUE
    if fraction == 0 or abs(fraction) >= 1e-4:
        return f"{100 * fraction:.2f}%"
    return "<0.01%" if fraction > 0 else ">-0.01%"


def duration(seconds: float | None) -> str:
    """Format a duration in the largest unit of which it holds at least two."""
    if seconds is None:
        return _NO_VALUE
    for unit, seconds_per_unit in _SECONDS_PER_UNIT.items():
        if seconds >= 2 * seconds_per_unit:
            return f"{seconds / seconds_per_unit:,.1f} {unit}"
    return f"{seconds:.1f} s"
