"""Recognising drawings, and reading them with the user's options."""

import re

from tourq.drawings.opening import problem_of
from tourq.drawings.plain_text import without_utf_16
from tourq.formats.text.source import Source, check_bytes
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option
from tourq_solvers.model.reading import DrawingRules
from tourq_solvers.problem import Problem

DRILL = ".drl"
SUFFIXES = {".svg": ".svg", ".dxf": ".dxf"} | dict.fromkeys((DRILL, ".xln", ".exc", ".drd"), DRILL)
"""The suffixes that a drawing can be written with, each mapped to its format's usual one."""
FORMAT_NAMES = {".svg": "SVG", ".dxf": "DXF", DRILL: "Excellon"}
MAX_BYTES = 100 * 10**6

_SAMPLE_BYTES = 1 << 16
_SVG = re.compile(rb"\s*(<[?!].*?)?<(\w+:)?svg[\s>]", re.DOTALL)
_DXF = re.compile(rb"AutoCAD Binary DXF|(\s*999 *\n[^\n]*\n)*\s*0\s*\n\s*SECTION\s")
_DWG = re.compile(rb"AC10\d\d\0")
_DRILL_HEADER = re.compile(rb"^ *M48 *(;.*)?$", re.MULTILINE)
_TOOL = re.compile(rb"^T\d+([CFS][\d.]+)* *$", re.MULTILINE)
_HOLE = re.compile(rb"^X[-+]?[\d.]+Y[-+]?[\d.]+ *$", re.MULTILINE)
_GERBER = re.compile(rb"%FS[LT][AI]X\d\dY\d\d\*")
_G_CODE_MOVE = re.compile(
    rb"^ *(N\d+ *)?G0?[0-3] *([XYZF] ?[-+]?[\d.]+ *)+($|[;(A-Z])", re.I | re.M
)
_G_CODE_SETTING = re.compile(
    rb"^ *(N\d+ *)?(G\d+ *)*(G2[01]|M0?3)( *[A-Z][\d.]+)* *($|[;(])", re.I | re.M
)
_HPGL = re.compile(rb"(^|;)\s*P[UDA] ?-?[\d.]+[, ]-?[\d.]+[-\d., ]*;\s*(P[UDA]|SP)[-\d ;]")


def suffix_of(source: Source) -> str | None:
    """Return the usual suffix of the kind of drawing that this is, if it is one."""
    opening = source.opening_bytes(_SAMPLE_BYTES)
    if _DWG.match(opening):
        raise InputError("it is a DWG drawing: export it as DXF")
    opening = re.sub(rb"\r\n?", b"\n", without_utf_16(opening))
    if _SVG.match(opening):
        return ".svg"
    if _DXF.match(opening):
        return ".dxf"
    if _DRILL_HEADER.search(opening):
        return DRILL
    has_setting = _G_CODE_SETTING.search(opening) is not None
    if not has_setting and _TOOL.search(opening) and _HOLE.search(opening):
        return DRILL
    if len(_G_CODE_MOVE.findall(opening)) >= (1 if has_setting else 2):
        raise _machine_program("G-code")
    if _HPGL.search(opening):
        raise _machine_program("HPGL")
    if _GERBER.search(opening):
        raise InputError(
            "it is a Gerber file; tourq orders the Excellon drill file that goes with it"
        )
    return None


def read(source: Source, suffix: str) -> Problem:
    check_bytes(source.size, MAX_BYTES, "the drawing")
    hints = source.hints
    if suffix == DRILL and hints.layers == "ignore":
        raise InputError(f"{option('layers', 'ignore')} does not apply: tools keep their order")
    rules = DrawingRules(
        home=hints.home_point,
        keeps_direction=hints.keep_direction,
        inside_first=suffix == ".dxf" if hints.inside_first is None else hints.inside_first,
        keeps_layers=hints.layers != "ignore",
        tolerance=hints.tolerance,
        keeps_pens=hints.layers != "ignore",
        drops_duplicates=hints.drop_duplicates,
    )
    return problem_of(suffix, source.opening_bytes(source.size), rules)


def _machine_program(name: str) -> InputError:
    return InputError(
        f"it is {name}, which tourq does not read: order the SVG or DXF drawing first, and "
        f"then convert that to {name}"
    )
