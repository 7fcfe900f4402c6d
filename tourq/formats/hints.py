"""The input options, with which a user settles what a file leaves open."""

import codecs
import math
import re
from collections.abc import Mapping
from numbers import Real
from typing import Any, Literal

from pydantic import ConfigDict, Field, field_validator

from tourq.formats import load_headings
from tourq.formats.headings import ARC_HEADINGS, DATE_HEADINGS, VALUE_HEADINGS, WINDOW_HEADINGS
from tourq_scheduler.planning.options import OptionSet
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import entries_of
from tourq_solvers.base.option_names import option

_NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}

DRAWING_HINTS = ("home", "keep_direction", "inside_first", "layers", "tolerance", "drop_duplicates")

_COORDINATE_ROLES = ("x", "y", "z", "latitude", "longitude", "latlon", "lonlat", "coordinates")
_POINT_ROLES = ("name", *_COORDINATE_ROLES, "cluster", "visit_cost")
_TIME_ROLES = (*WINDOW_HEADINGS, "window", *DATE_HEADINGS)
_ROLES_OF_RULES = (*_TIME_ROLES, *load_headings.ROLES, *VALUE_HEADINGS, "product")
ROLES = (*_POINT_ROLES, *ARC_HEADINGS, "before", "after", *_ROLES_OF_RULES)
_OTHER_NAMES_OF_ROLES = {
    "id": "name",
    "label": "name",
    "lat": "latitude",
    "lon": "longitude",
    "lng": "longitude",
    "group": "cluster",
    "service": "service_time",
    "source": "from",
    "target": "to",
}


def _parsed_columns(text: str) -> dict[str, str]:
    """Parse "role=column,…". Only a comma before a role splits, since headings may hold commas."""
    named: dict[str, str] = {}
    for part in re.split(r",(?=\s*[\w-]+\s*=)", text):
        written_role, equals, column = part.partition("=")
        role = written_role.strip().lower().replace("-", "_")
        role = _OTHER_NAMES_OF_ROLES.get(role, role)
        if not equals or role not in ROLES:
            cause = f"there is no role {role!r}" if equals else f"{part!r} has no role"
            raise InputError(
                f"{option('columns')} takes role=column, and {cause}; the roles of the stops' "
                "columns are " + ", ".join(ROLES)
            )
        if role in named:
            raise InputError(f"{option('columns')} names the role {role} twice")
        named[role] = column.strip()
    return named


def _parsed_point(text: str) -> tuple[float, ...]:
    try:
        point = tuple(map(float, text.split(",")))
    except ValueError:
        point = ()
    if len(point) != 2 or not all(map(math.isfinite, point)):
        raise InputError(f"{option('home')} must be two numbers, as in 0,297, not {text!r}")
    return point


class Hints(OptionSet):
    model_config = ConfigDict(strict=True)

    format: Literal["matrix", "arcs", "points"] | None = Field(
        default=None, description="Say what a table holds."
    )
    labels: Literal["none", "rows", "columns", "both", "by-position"] | None = Field(
        default=None,
        description="Say where a matrix has labels. Use by-position if rows and columns differ.",
    )
    columns: str | None = Field(
        default=None,
        description="Give roles to columns by heading or number, as in name=stop_id,x=2,y=3. "
        f"The roles are {', '.join(ROLES)}.",
    )
    groups: Literal["one", "together", "ignore"] | None = Field(
        default=None,
        description="Visit one row of each group, all its rows together, or ignore the groups.",
    )
    window_columns: Literal["use", "ignore"] | None = Field(
        default=None, description="Keep to the time windows in a table's columns, or ignore them."
    )
    times: Literal["hhmm", "numbers"] | None = Field(
        default=None,
        description="Say whether a time such as 830 is half past eight, or a plain number.",
    )
    dates: Literal["day-first", "month-first"] | None = Field(
        default=None, description="Say how to read a date such as 3/4/2026."
    )
    missing: str | None = Field(
        default=None,
        description='Say which cells mean "no road": a number, a text, negative, failed or none.',
    )
    rows: Literal["from", "to"] | None = Field(
        default=None,
        description="Say whether a move goes from a matrix's row to its column, or to the row.",
    )
    totals: Literal["drop", "keep"] | None = Field(
        default=None, description="Leave out a last row and column called Total, or keep them."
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
        default=None,
        description="Measure by euclidean, manhattan, chebyshev, great-circle or a TSPLIB type.",
    )
    rounding: Literal["nearest", "dimacs", "none"] | None = Field(
        default=None,
        description="Say how to round distances in a plane. dimacs rounds down to one decimal.",
    )
    weight: str | None = Field(
        default=None,
        description="Take costs from this column, or a service's durations or distances.",
    )
    both_ways: bool = Field(default=False, description="Let every arc also run backwards.")
    home: str | None = Field(
        default=None, description="Start at this point, written as x,y, and not at the origin."
    )
    keep_direction: bool = Field(default=False, description="Draw no open path backwards.")
    inside_first: bool | None = Field(
        default=None,
        description="Cut what lies inside a contour before it, as DXF does by default.",
    )
    layers: Literal["keep", "ignore"] | None = Field(
        default=None,
        description="Keep each layer and pen together, as by default, or ignore them.",
    )
    tolerance: float | None = Field(
        default=None, ge=0, description="Join lines whose ends are this close, in the file's unit."
    )
    drop_duplicates: bool = Field(
        default=False, description="Leave out lines that lie on others of the same layer and style."
    )

    @property
    def home_point(self) -> tuple[float, ...]:
        return _parsed_point(self.home or "0,0")

    @property
    def named_columns(self) -> dict[str, str]:
        """Map each role that the user gives to a heading or a number, or to "" for no column.

        The roles of times and loads are left out, since they say nothing about the kind of table.
        """
        return {role: at for role, at in self._all_named.items() if role not in _ROLES_OF_RULES}

    @property
    def named_load_columns(self) -> dict[str, str]:
        return {role: at for role, at in self._all_named.items() if role in load_headings.ROLES}

    @property
    def named_window_columns(self) -> dict[str, str]:
        return {role: at for role, at in self._all_named.items() if role in _TIME_ROLES}

    @property
    def named_value_columns(self) -> dict[str, str]:
        return {role: at for role, at in self._all_named.items() if role in VALUE_HEADINGS}

    @property
    def named_product_column(self) -> str | None:
        return self._all_named.get("product")

    def without_window_columns(self) -> "Hints":
        kept = [f"{role}={at}" for role, at in self._all_named.items() if role not in _TIME_ROLES]
        return self.model_copy(update={"columns": ",".join(kept) or None})

    @property
    def uses_window_columns(self) -> bool:
        if self.window_columns is None:
            return any(self.named_window_columns.values())
        return self.window_columns == "use"

    @property
    def road_stops(self) -> list[Any] | None:
        """Return the user's list of stops, if any. With one, a list of arcs is a road network."""
        return None

    @property
    def decimal_if_ambiguous(self) -> str | None:
        """Return any decimal mark that holds only if the file does not show its own."""
        return None

    @property
    def _all_named(self) -> dict[str, str]:
        return _parsed_columns(self.columns) if self.columns else {}

    @property
    def missing_number(self) -> float | None:
        """Return what `missing` gives, if that is a finite number."""
        try:
            number = float((self.missing or "").replace(",", ".").replace("−", "-"))
        except ValueError:
            return None
        return number if math.isfinite(number) else None

    def marks_as_missing(self, costs: Any) -> Any:
        """Tell whether `missing` marks this cost, or each in an array, as a missing arc."""
        if self.missing == "negative":
            return costs < 0
        return costs == self.missing_number

    @field_validator("columns", mode="before")
    @classmethod
    def _as_text_of_roles(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            given = ",".join(f"{role}={'' if at is None else at}" for role, at in given.items())
        if isinstance(given, str) and given:
            _parsed_columns(given)
        return given

    @field_validator("home", mode="before")
    @classmethod
    def _as_text_of_a_point(cls, given: Any) -> Any:
        text = ",".join(map(str, entries_of(given))) or given
        if isinstance(text, str):
            _parsed_point(text)
        return text

    @field_validator("missing", mode="before")
    @classmethod
    def _as_text(cls, given: Any) -> Any:
        return str(given).strip().lower() if isinstance(given, str | Real) else given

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


class RoadHints(Hints):
    """Hints together with the stops in a road network, which the user lists separately."""

    stops: list[Any]

    @property
    def road_stops(self) -> list[Any]:
        return self.stops


class SideFileHints(Hints):
    """Hints for a file that an option names. It may have another decimal mark than the problem."""

    given_decimal: str | None = None

    @property
    def decimal_if_ambiguous(self) -> str | None:
        return self.given_decimal
