"""This is the way into the package. It imports the libraries only when a drawing is opened."""

from typing import TYPE_CHECKING

from tourq_solvers.errors import InputError
from tourq_solvers.remarks import Drawing, DrawingRules

if TYPE_CHECKING:
    from tourq.drawings.ordering import Ordering


def ordering_of(suffix: str, data: bytes, rules: DrawingRules) -> "Ordering":
    try:
        from tourq.drawings.ordering import Ordering

        return Ordering(suffix, data, rules)
    except ModuleNotFoundError as error:
        raise InputError(
            f"drawings need the package {error.name}, from tourq's extra `drawings`"
        ) from None


def reopened(drawing: Drawing) -> "Ordering":
    return ordering_of(drawing.suffix, drawing.data, drawing.rules)
