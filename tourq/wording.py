"""Formatting numbers and labels for people to read."""

import re

_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
"""The C0 and C1 controls, and the characters that change the direction of text."""

_NO_VALUE = "–"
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
