"""How a drill file writes its coordinates. Most leave out the decimal point, and some zeros."""

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Self

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)"

_INCHES = re.compile(r"^\s*(INCH|M72)", re.MULTILINE)
_MILLIMETRES = re.compile(r"^\s*(METRIC|M71)", re.MULTILINE)
_DIGITS_AS_ZEROS = re.compile(r"^\s*(?:INCH|METRIC).*,\s*(0+)\.(0+)", re.MULTILINE)
_DIGITS_IN_A_COMMENT = re.compile(r";.*FORMAT\s*[=:]?\s*\{?\s*(\d)[:.](\d)")
_KEEPS_LEADING = re.compile(r"^\s*(INCH|METRIC).*,\s*LZ|;.*SUPPRESS TRAILING", re.MULTILINE)
_KEEPS_TRAILING = re.compile(r"^\s*(INCH|METRIC).*,\s*TZ|;.*SUPPRESS LEADING", re.MULTILINE)
_USUAL_DIGITS = {"in": (2, 4), "mm": (3, 3), "units": (2, 4)}


@dataclass(frozen=True)
class NumberFormat:
    unit: str
    whole_digits: int
    decimals: int
    counts_from_left: bool
    """True if trailing zeros may be omitted, and False if leading ones may."""
    is_padded: bool
    has_point: bool
    doubt: str | None

    @classmethod
    def of(cls, text: str, numbers: list[str]) -> Self:
        """Read the format from the upper-cased text, and infer the rest from its coordinates."""
        unit = _unit_of(text)
        bare = [number.lstrip("+-") for number in numbers if "." not in number]
        bare = [digits for digits in bare if int(digits) != 0]
        widths = set(map(len, bare))
        counts_from_left, is_sure = _alignment(text, bare)
        doubt = None
        if not is_sure and len(widths) > 1:
            doubt = "which zeros its numbers leave out, so the order may be a poor one"

        whole_digits, decimals = _USUAL_DIGITS[unit]
        if stated := _DIGITS_AS_ZEROS.search(text):
            whole_digits, decimals = len(stated[1]), len(stated[2])
        elif stated := _DIGITS_IN_A_COMMENT.search(text):
            whole_digits, decimals = int(stated[1]), int(stated[2])
        elif max(widths, default=0) > whole_digits + decimals:
            decimals = min(max(widths) - whole_digits, 5)
            whole_digits = max(widths) - decimals
            if unit != "units":
                doubt = doubt or f"how many decimals its numbers have, so {decimals} are assumed"
        is_padded = counts_from_left or widths == {whole_digits + decimals}
        has_point = not bare and any("." in number for number in numbers)
        return cls(unit, whole_digits, decimals, counts_from_left, is_padded, has_point, doubt)

    def value(self, number: str) -> Decimal:
        if "." in number:
            return Decimal(number)
        if self.counts_from_left:
            return Decimal(number).scaleb(self.whole_digits - len(number.lstrip("+-")))
        return Decimal(number).scaleb(-self.decimals)

    def text(self, value: Decimal) -> str:
        """Format a coordinate that the file does not spell out, such as that of a repeated hole."""
        steps = value.scaleb(self.decimals)
        if self.has_point or steps != int(steps) or abs(value) >= 10**self.whole_digits:
            return f"{value:f}" if "." in f"{value:f}" else f"{value:f}.0"
        digits = str(abs(int(steps)))
        if self.is_padded:
            digits = digits.zfill(self.whole_digits + self.decimals)
        return f"-{digits}" if value < 0 else digits


def _unit_of(text: str) -> str:
    """Return the last unit that is named before the first coordinate."""
    header = re.split(r"^[^;\n]*[XY][-+.\d]", text, maxsplit=1, flags=re.MULTILINE)[0]
    named = [(found.start(), "in") for found in _INCHES.finditer(header)]
    named += [(found.start(), "mm") for found in _MILLIMETRES.finditer(header)]
    return max(named)[1] if named else "units"


def _alignment(text: str, bare: list[str]) -> tuple[bool, bool]:
    """Say whether digits count from the left, and whether that is certain."""
    if _KEEPS_LEADING.search(text):
        return True, True
    if _KEEPS_TRAILING.search(text):
        return False, True
    has_leading = any(digits[0] == "0" for digits in bare)
    has_trailing = any(digits[-1] == "0" for digits in bare)
    return has_leading or not has_trailing, has_leading != has_trailing
