"""Reading an upload as the form would solve it, to show how it is understood."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from tourq import drafting
from tourq.formats import detect, opening
from tourq.formats.assumptions import Assumption, assumptions
from tourq.formats.headings import ARC_HEADINGS
from tourq.formats.hints import ROLES, Hints
from tourq.formats.opening import Opening
from tourq.formats.text.source import opened
from tourq.initial_tours import ResultOfJob
from tourq.web.form import NamedUpload
from tourq_scheduler.engine.submission import Draft
from tourq_solvers.base.errors import InputError
from tourq_solvers.problem import Problem

_MAX_COLUMNS = 40
_MAX_COLUMNS_OF_A_MATRIX = 6
_ROLES_WITHOUT_A_MENU = ("coordinates", "before", "after")
_ROLES_OF_SEVERAL_COLUMNS = ("demand", "collect")


class Column(NamedTuple):
    heading: str
    cells: list[str]
    choices: list[tuple[str, str]]
    """The menu of roles, as (value, text). A value is `role=column`, and begins with a minus
    sign if it takes the role away."""
    chosen: str


class _Look:
    """The file as it is read with some hints alone. Errors are left for the draft to report."""

    def __init__(self, file: NamedUpload, hints: Hints) -> None:
        self._file = file
        self._hints = hints
        self._has_unread_places = False
        self._places: Problem | None = None
        self.opening: Opening | None = None
        file.rewind()
        with suppress(InputError), opened(file, hints) as source:
            container = detect.container_of(source)
            if container == "cells":
                self.opening = opening.of_cells(source)
                self._has_unread_places = self.opening.kind == "points"
            elif container == "records":
                self._has_unread_places = True
        if self.opening is None and self.places is not None and self.places.input_rows is not None:
            self.opening = opening.of_rows(self.places.input_rows)

    @property
    def places(self) -> Problem | None:
        """The problem of a table of points or of records. The first use parses the whole file."""
        if self._has_unread_places:
            self._has_unread_places = False
            self._file.rewind()
            with suppress(InputError):
                self._places = detect.problem_of(self._file, self._hints)
        return self._places


class Preview:
    """It has a draft or an error. Either way, it has the first rows if the file is a table."""

    def __init__(
        self,
        file: NamedUpload,
        given: dict[str, Any],
        choices: Mapping[int, str],
        result_of_job: ResultOfJob,
    ) -> None:
        """`choices` are the values of the menus of roles, by the position of their column."""
        self._file = file
        self._given = given
        self._result_of_job = result_of_job
        self.assumptions: list[Assumption] = []
        self.draft: Draft | None = None
        self.error: str | None = None
        self._looks: list[_Look] = []
        """One with the roles that are found, and another if the user has chosen any."""
        self._opening: Opening | None = None
        self._choices: Mapping[int, str] = {}
        try:
            self._look_at_the_table()
            self._take(choices)
            self.draft = self._drafted()
        except InputError as error:
            self.error = str(error)

    @property
    def problem(self) -> Problem | None:
        """The problem, or after an error at least its places."""
        return self._places if self.draft is None else self.draft.problem

    @property
    def warnings(self) -> list[str]:
        if self.draft is None:
            return []
        dead_end = self.draft.columns["dead_end"]
        warnings: list[str] = json.loads(self.draft.columns["warnings"])
        return warnings if dead_end is None else [f"no route exists: {dead_end}", *warnings]

    def columns(self) -> list[Column]:
        if (table := self._opening) is None:
            return []
        rows = None if self.problem is None or "stops" in self._given else self.problem.input_rows
        if rows is not None and table.kind != "arcs":
            table = table._replace(kind="points", roles=rows.roles)
        is_matrix = table.kind is None and self.draft is not None
        count = min(len(table.header), _MAX_COLUMNS_OF_A_MATRIX if is_matrix else _MAX_COLUMNS)
        return [
            Column(
                table.header[at] or f"Column {at + 1}",
                ["".join(row[at : at + 1]) for row in table.rows],
                [] if is_matrix else list(self._menu(table, at)),
                self._choices.get(at, ""),
            )
            for at in range(count)
        ]

    @property
    def _places(self) -> Problem | None:
        """The places with the chosen roles, or else, if those give none, with the found ones."""
        return next((look.places for look in self._looks[::-1] if look.places is not None), None)

    def _look_at_the_table(self) -> None:
        look = _Look(self._file, self._hints())
        self._looks.append(look)
        if look.opening is not None:
            self._opening = look.opening

    def _take(self, choices: Mapping[int, str]) -> None:
        """Choices that were made for another file's columns are dropped."""
        header = [] if self._opening is None else self._opening.header
        self._choices = {
            at: choice
            for at, choice in choices.items()
            if at < len(header) and choice.partition("=")[2] == _reference(header, at)
        }
        if not self._choices:
            return
        by_role: dict[str, list[str]] = defaultdict(list)
        for choice in self._choices.values():
            role, _, column = choice.partition("=")
            by_role[role.lstrip("-")] += [] if role.startswith("-") else [column]
        for role, columns in by_role.items():
            if len(columns) > 1 and role not in _ROLES_OF_SEVERAL_COLUMNS:
                raise InputError(f"only one column can have the role “{_shown(role)}”")
        parts = [f"{role}={'+'.join(columns)}" for role, columns in by_role.items()]
        parts += filter(None, [self._given.get("columns")])
        self._given = self._given | {"columns": ",".join(parts)}
        self._look_at_the_table()

    def _drafted(self) -> Draft:
        self.assumptions = assumptions(self._places, self._hints(), self._given)
        while dispensable := [each for each in self.assumptions if each.is_dispensable]:
            with suppress(InputError):
                return self._draft_as_assumed()
            self.assumptions.remove(dispensable[-1])
        return self._draft_as_assumed()

    def _draft_as_assumed(self) -> Draft:
        for value in (self._file, *self._given.values()):
            if isinstance(value, NamedUpload):
                value.rewind()
        assumed = {each.name: each.value for each in self.assumptions}
        return drafting.draft(self._file, self._result_of_job, **assumed, **self._given)

    def _hints(self) -> Hints:
        own = {name: value for name, value in self._given.items() if name in Hints.model_fields}
        return Hints.checked(own, "read")

    def _menu(self, table: Opening, at: int) -> Iterator[tuple[str, str]]:
        chosen = self._choices.get(at, "")
        role = next((name.split()[0] for name, own in table.roles.items() if own == at), None)
        if chosen:
            yield "", "as found"
        else:
            yield "", "not used" if role is None else _shown(role)
        if chosen.startswith("-"):
            yield chosen, "not used"
        elif role in ROLES:
            yield f"-{role}={_reference(table.header, at)}", "not used"
        for other in ROLES:
            is_for_arcs = other in ARC_HEADINGS
            suits_the_table = table.kind is None or is_for_arcs == (table.kind == "arcs")
            if suits_the_table and other not in _ROLES_WITHOUT_A_MENU and (chosen or other != role):
                yield f"{other}={_reference(table.header, at)}", _shown(other)


def _reference(header: list[str], at: int) -> str:
    """Name a column by its heading where that is safe, and otherwise by its number."""
    heading = header[at]
    is_plain = heading and not heading.isdigit() and set(heading).isdisjoint("=+,")
    return heading if is_plain and header.count(heading) == 1 else str(at + 1)


def _shown(role: str) -> str:
    return role.replace("_", " ")
