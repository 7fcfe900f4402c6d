"""The package's entry points. The optional libraries are imported only when a drawing is opened."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.errors import InputError
from tourq_solvers.model.reading import Drawing, DrawingRules
from tourq_solvers.problem import Problem

if TYPE_CHECKING:
    from tourq.drawings.document import Document
    from tourq.drawings.ordering import Ordering

_PACKAGE_OF_SUFFIX = {".svg": "svg", ".dxf": "dxf", ".drl": "excellon"}
_MAX_PIECES_KEPT_OPEN = 60_000
"""A larger drawing is parsed again for writing, so that its memory is free during the search."""

_open_drawings: ContextVar[dict[tuple[bytes, DrawingRules], "Ordering"]] = ContextVar("drawings")


@contextmanager
def kept_open() -> Iterator[None]:
    """Cache the drawings that are read in this block, so that writing need not parse them again."""
    token = _open_drawings.set({})
    try:
        yield
    finally:
        _open_drawings.reset(token)


def problem_of(suffix: str, data: bytes, rules: DrawingRules) -> Problem:
    ordering = _ordering_of(suffix, data, rules)
    if len(ordering.document.pieces) <= _MAX_PIECES_KEPT_OPEN:
        _open_drawings.get({})[data, rules] = ordering
    return ordering.problem()


def reopened(drawing: Drawing) -> "Ordering":
    kept = _open_drawings.get({}).pop((drawing.data, drawing.rules), None)
    return kept or _ordering_of(drawing.suffix, drawing.data, drawing.rules)


def rewritten(drawing: Drawing, places: Array, route: Array) -> bytes:
    """Return the file in the route's order, after reading it back to check it against the input."""
    data, expected = reopened(drawing).rewritten(places, route)
    expected.check(data)
    return data


def check_libraries(suffix: str) -> None:
    """Import all that a drawing of this format needs, or else name the extra that is missing."""
    try:
        importlib.import_module(f"tourq.drawings.{_PACKAGE_OF_SUFFIX[suffix]}.document")
        importlib.import_module("tourq.drawings.ordering")
    except ModuleNotFoundError as error:
        raise InputError(
            f"drawings need the package {error.name}, from tourq's extra `drawings`"
        ) from None


def _ordering_of(suffix: str, data: bytes, rules: DrawingRules) -> "Ordering":
    check_libraries(suffix)
    from tourq.drawings.ordering import Ordering

    return Ordering(_opened(suffix, data, rules), suffix, data, rules)


def _opened(suffix: str, data: bytes, rules: DrawingRules) -> "Document":
    """Parse the file, importing only its own format's library, since each is slow to import."""
    if suffix == ".svg":
        from tourq.drawings.svg.document import SvgDocument

        return SvgDocument(data, rules.keeps_layers)
    if suffix == ".dxf":
        from tourq.drawings.dxf.document import DxfDocument

        return DxfDocument(data)
    from tourq.drawings.excellon.document import ExcellonDocument

    return ExcellonDocument(data)
