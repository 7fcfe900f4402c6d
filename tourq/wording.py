"""Numbers and labels as people read them."""

import re

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(value: object) -> str:
    """Text that cannot drive a terminal: control characters are spelled out."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], str(value))


def number(value: float | None) -> str:
    if value is None:
        return "–"
    return str(value) if isinstance(value, int) else f"{value:.10g}"


def percent(fraction: float | None) -> str:
    if fraction is None:
        return "–"
    return f"{100 * fraction:.2f}%" if fraction == 0 or fraction >= 1e-4 else "<0.01%"


def duration(seconds: float | None) -> str:
    if seconds is None:
        return "–"
    for unit, length in (("years", 31_557_600), ("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.1f} {unit}"
    return f"{seconds:.1f} s"
