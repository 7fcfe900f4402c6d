"""This module recognises drawings, and reads them by the rules that the user gives."""

import codecs
import re

from tourq.drawings.opening import ordering_of
from tourq.formats.source import Source, check_bytes
from tourq_solvers.errors import InputError
from tourq_solvers.problem import Problem
from tourq_solvers.remarks import DrawingRules

SUFFIXES = (".svg", ".dxf")
MAX_BYTES = 100 * 10**6

_BYTES_JUDGED = 1 << 16
_SVG = re.compile(rb"(\xef\xbb\xbf)?\s*(<[?!].*?)?<(\w+:)?svg[\s>]", re.DOTALL)
_DXF = re.compile(rb"AutoCAD Binary DXF|(\s*999\r?\n[^\n]*\n)*\s*0\s*\n\s*SECTION\s")
_DWG = re.compile(rb"AC10\d\d\0")


def suffix_of(source: Source) -> str | None:
    """Return the usual suffix of the kind of drawing that this is, if it is one."""
    opening = source.opening_bytes(_BYTES_JUDGED)
    if _DWG.match(opening):
        raise InputError("it is a DWG drawing: export it as DXF")
    if opening.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        opening = opening.decode("utf-16", "ignore").encode()
    if _SVG.match(opening):
        return ".svg"
    return ".dxf" if _DXF.match(opening) else None


def read(source: Source, suffix: str) -> Problem:
    check_bytes(source.size, MAX_BYTES, "the drawing")
    hints = source.hints
    rules = DrawingRules(
        home=hints.home_point,
        keeps_direction=hints.keep_direction,
        inside_first=suffix == ".dxf" if hints.inside_first is None else hints.inside_first,
        keeps_layers=hints.layers != "ignore",
        tolerance=hints.tolerance,
    )
    return ordering_of(suffix, source.opening_bytes(source.size), rules).problem()
