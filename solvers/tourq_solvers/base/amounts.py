"""Checking the amounts and the lists of words that users give for stops and for vehicles."""

import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from tourq_solvers.base.arrays import MAX_MAGNITUDE, Array
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import Labels, as_label, by_node, is_single
from tourq_solvers.base.option_names import option

MAX_DIMENSIONS = 16


def is_blank(value: Any) -> bool:
    """Say whether this is None, or an empty cell of NumPy or pandas."""
    if isinstance(value, float | np.floating):
        return math.isnan(value)
    return value is None or type(value).__name__ == "NAType"  # pandas need not be installed.


def as_amount(value: Any, what: str, may_be_unlimited: bool = False) -> float | None:
    """Return a number that is not negative, as an int if it is whole. None is no limit."""
    try:
        number = math.inf if value is None else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if may_be_unlimited and number == math.inf:
        return None
    if isinstance(value, bool) or not 0 <= number <= MAX_MAGNITUDE:
        raise InputError(f"{what} must be a number from 0 to 1e15, not {value!r}")
    return int(number) if number.is_integer() else number


def as_amounts(value: Any, what: str, may_be_unlimited: bool = False) -> list[float | None]:
    """Return an amount for each dimension, from a number, a list or a text such as "100,20"."""
    if isinstance(value, str):
        if re.search(r",0\d", value):
            raise InputError(f"{what}: commas separate dimensions, so write 1000 and not 1,000")
        entries: list[Any] = value.split(",")
    else:
        entries = list(value) if isinstance(value, Iterable) else [value]
    if not 1 <= len(entries) <= MAX_DIMENSIONS:
        raise InputError(f"{what} must have 1 to {MAX_DIMENSIONS} numbers, not {len(entries)}")
    return [as_amount(entry, what, may_be_unlimited) for entry in entries]


def amounts_by_node(given: Any, labels: Labels, what: str) -> Array:
    """Take one number for all nodes, a list or a mapping. A node without a number gets NaN."""
    if is_single(given):
        return np.full(len(labels), as_amount(given, option(what)), float)
    amounts = np.full(len(labels), np.nan)
    for node, entry in enumerate(by_node(given, labels, what, None)):
        if not is_blank(entry):
            amounts[node] = as_amount(entry, f"{what}: that of {labels[node]}")
    return amounts


def as_words(value: Any, what: str) -> list[str]:
    """Return the distinct words of a list, or of a text such as "cold; lift", in lower case."""
    if is_blank(value):
        return []
    if isinstance(value, str):
        value = re.split(r"[,;|]", value)
    elif not isinstance(value, Iterable):
        value = [value]
    entries = list(value)
    if any(isinstance(entry, list | tuple | dict) for entry in entries):
        raise InputError(f"{what} must be a list of words, not {value!r}")
    return sorted({str(as_label(entry)).strip().casefold() for entry in entries} - {""})
