"""Times of day, as people write them."""

import re

SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600}

_CLOCK = re.compile(
    r"(\d{1,3}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?\s*(?:([ap])\.?m\.?)?|(\d{1,2})\s*([ap])\.?m\.?",
    re.ASCII | re.IGNORECASE,
)


def seconds_of_clock(text: str) -> float | None:
    """Return the seconds since midnight of 8:30, 17:05:20 or 5 pm, or None for other text."""
    match = _CLOCK.fullmatch(text.strip())
    if match is None:
        return None
    hours = int(match[1] or match[5])
    if half_of_day := match[4] or match[6]:
        if not 1 <= hours <= 12:
            return None
        hours = hours % 12 + (12 if half_of_day.lower() == "p" else 0)
    return 3600 * hours + 60 * int(match[2] or 0) + float(match[3] or 0)


def shown_time(time: float, clock_unit: str | None) -> str:
    """Write a time as a clock time if its unit is given, and otherwise as a number."""
    if clock_unit is None:
        return f"{time:.10g}"
    minutes, seconds = divmod(round(time * SECONDS_IN[clock_unit]), 60)
    clock = f"{minutes // 60:02d}:{minutes % 60:02d}"
    return f"{clock}:{seconds:02d}" if seconds else clock
