"""Interprets a drill file line by line, as a machine would."""

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from tourq.drawings.document import Point, Size
from tourq.drawings.excellon.numbers import NUMBER, NumberFormat
from tourq_solvers.base.errors import InputError

_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_WORD = re.compile(rf"([A-Z])({NUMBER})")
_WORDS = re.compile(rf"(?:[A-Z]{NUMBER})+")
_SETTING = re.compile(r"%|[A-Z]{2,}|M47|M98|/|\x1a")
"""Matches the start of a setting or a message, which does not move the tool."""
_INCREMENTAL = re.compile(r"ICI(?!,OFF)|G91")
_ROUTING = {"G0", "G1", "G2", "G3", "G32", "G33"}
_DRILLING = {"G5", "G81"}
_CUTTING = {"M14", "M15"}
_LIFTING = {"M16", "M17"}
_ENDS = {"M30"}
_UNITS = {"M71": "mm", "M72": "in", "METRIC": "mm", "INCH": "in"}
_HARMLESS = {"G4", "G40", "G41", "G42", "G84", "G85", "G90", "G93", "M0", "M6", "M9", "M48", "M95"}
_KNOWN = {*_ROUTING, *_DRILLING, *_CUTTING, *_LIFTING, *_ENDS, *_UNITS, *_HARMLESS}


class Step(NamedTuple):
    """One line of the file, or one of the holes that a repeat code stands for."""

    text: str
    """The text to write. For a hole it has both coordinates, so the hole can be moved anywhere."""
    tool: int | None = None
    cut: list[Point] | None = None
    """The points at which the tool is down. A hole has one."""
    is_hole: bool = False
    needs_position: bool = False
    """The step starts at the tool's current position, so the hole before it must not move."""
    sets_position: bool = False


class Program:
    def __init__(self, text: str) -> None:
        self._lines = _LINE.findall(text)
        self._codes = ["".join(line.partition(";")[0].upper().split()) for line in self._lines]
        moves = "\n".join(code for code in self._codes if not _SETTING.match(code))
        numbers = re.findall(rf"[XY]({NUMBER})", moves)
        self.format = NumberFormat.of(re.sub(r"\r\n?", "\n", text).upper(), numbers)
        self._newline = next(iter(re.findall(r"\r\n|\r|\n", text[:10_000])), "\n")
        self._position = {"X": "0", "Y": "0"}
        self._tool: int | None = None
        self._is_routing = self._is_cutting = self._follows_a_hole = self._has_moved = False
        self._size = Size()

    def steps(self) -> Iterator[Step]:
        has_ended = False
        for number, (line, code) in enumerate(zip(self._lines, self._codes, strict=True), 1):
            try:
                yield from [Step(line)] if has_ended or not code else self._steps_of(line, code)
            except InputError as error:
                raise InputError(f"line {number}: {error}") from None
            has_ended |= code.startswith(tuple(_ENDS))

    def _steps_of(self, line: str, code: str) -> list[Step]:
        if _INCREMENTAL.match(code):
            raise InputError("its coordinates are incremental; export them as absolute ones")
        unit = _UNITS.get(code.partition(",")[0], self.format.unit)
        if self._has_moved and unit != self.format.unit:
            raise InputError("it changes its unit among the holes; export it in one unit")
        if _SETTING.match(code):
            return [Step(line)]
        if not _WORDS.fullmatch(code):
            raise InputError(f"{line.strip()[:40]!r} is no command of Excellon")
        words = _WORD.findall(code)
        letters = "".join(letter for letter, _ in words)
        if re.fullmatch("RX?Y?", letters):
            return self._repeats(dict(words))
        if letters in ("XY", "YX", "X", "Y") and not self._is_routing:
            self._position |= dict(words)
            comment = line[line.index(";") :].rstrip("\r\n") if ";" in line else ""
            return [self._hole(comment)]
        return [self._command(line, words)]

    def _hole(self, comment: str = "") -> Step:
        self._follows_a_hole = self._has_moved = True
        self._size = self._size.plus(Size(1, 1))
        text = "X{X}Y{Y}".format(**self._position) + comment + self._newline
        return Step(text, self._tool, [self._point()], is_hole=True, sets_position=True)

    def _repeats(self, words: dict[str, str]) -> list[Step]:
        if not self._follows_a_hole or not words["R"].isdigit():
            raise InputError("a repeat code must follow a hole, and count whole holes")
        if self.format.doubt is not None:
            raise InputError(f"it repeats a hole, but does not say {self.format.doubt}")
        count = int(words.pop("R"))
        self._size.plus(Size(1, 1), times=count)  # Only to refuse too many before making any.
        holes = []
        for _ in range(count):
            for axis, step in words.items():
                value = self.format.value(self._position[axis]) + self.format.value(step)
                self._position[axis] = self.format.text(value)
            holes.append(self._hole())
        return holes

    def _command(self, line: str, words: list[tuple[str, str]]) -> Step:
        """Interpret a line that is written unchanged. It may still drill, or cut a slot or path."""
        commands = {f"{letter}{Decimal(n).normalize():f}" for letter, n in words if letter in "GM"}
        if unknown := (commands - _KNOWN) | {letter for letter, _ in words if letter in "PR"}:
            raise InputError(
                f"tourq does not follow the command {min(unknown)}; export the file without "
                "patterns, mirroring or canned text"
            )
        coordinates = [(letter, number) for letter, number in words if letter in "XY"]
        if "G93" in commands and any(Decimal(number) != 0 for _, number in coordinates):
            raise InputError("G93 moves the origin; export the file with its origin at 0")
        for letter, number in words:
            if letter == "T":
                self._tool = int(Decimal(number))
        if commands & (_ROUTING | _DRILLING):
            self._is_routing = bool(commands & _ROUTING)
        if commands & (_CUTTING | _LIFTING | _DRILLING | {"G0"}):
            self._is_cutting = bool(commands & _CUTTING)
        if not coordinates or commands & {"G4", "G93", *_ENDS}:
            return Step(line, needs_position=bool(commands & _CUTTING))
        return self._move(line, words, commands)

    def _move(self, line: str, words: list[tuple[str, str]], commands: set[str]) -> Step:
        is_a_cut = self._is_routing and (self._is_cutting or bool(commands & {"G1", "G2", "G3"}))
        points = [self._point()] if is_a_cut else []
        axes_of_first_point: set[str] = set()
        is_slot = False
        for letter, number in words:
            if letter == "G" and Decimal(number) == 85:  # It stands between a slot's two ends.
                points.append(self._point())
                is_slot = True
            elif letter in "XY":
                self._position[letter] = number
                if not is_slot:
                    axes_of_first_point.add(letter)
        points.append(self._point())
        self._follows_a_hole, self._has_moved = False, True
        is_idle = self._is_routing and not is_a_cut and not is_slot
        return Step(
            line,
            self._tool,
            cut=None if is_idle else points,
            needs_position=is_a_cut or len(axes_of_first_point) < 2,
            sets_position=True,
        )

    def _point(self) -> Point:
        x, y = (float(self.format.value(self._position[axis])) for axis in "XY")
        return x, y
