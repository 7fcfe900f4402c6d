"""What a user can say about a file that does not say it itself."""

import codecs
from typing import Literal

from pydantic import ConfigDict, Field, field_validator

from tourq_scheduler.options import OptionSet
from tourq_solvers.errors import InputError
from tourq_solvers.option_names import option

_NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class Hints(OptionSet):
    model_config = ConfigDict(strict=True)

    format: Literal["matrix", "arcs", "points"] | None = Field(
        default=None, description="Say what a table holds."
    )
    labels: Literal["none", "rows", "columns", "both"] | None = Field(
        default=None, description="Say where a matrix has labels."
    )
    delimiter: str | None = Field(
        default=None, description="Split cells at this character, tab or space."
    )
    decimal: Literal[".", ","] | None = Field(
        default=None, description="Read this as the decimal mark."
    )
    encoding: str | None = Field(
        default=None, description="Decode the text as this, such as cp1251."
    )
    sheet: str | None = Field(default=None, description="Read this sheet of an xlsx workbook.")
    metric: str | None = Field(
        default=None, description="Measure between points by euclidean, euc_2d, …"
    )
    weight: str | None = Field(
        default=None,
        description="Take costs from this column of arcs, or OSRM's durations or distances.",
    )
    both_ways: bool = Field(default=False, description="Let listed arcs also run backwards.")

    @field_validator("delimiter")
    @classmethod
    def _as_one_character(cls, given: str | None) -> str | None:
        if given is None:
            return None
        delimiter = _NAMED_DELIMITERS.get(given, given)
        if len(delimiter) != 1 or delimiter in '"\r\n':
            raise InputError(f"{option('delimiter')} must be one character, or tab or space")
        return delimiter

    @field_validator("encoding")
    @classmethod
    def _as_codec_name(cls, given: str | None) -> str | None:
        if given is None:
            return None
        try:
            name = codecs.lookup(given).name
            "".encode(name)  # Some codecs, such as hex, are not for text.
        except (LookupError, ValueError):
            raise InputError(f"{option('encoding')}: there is no text encoding {given!r}") from None
        return name
