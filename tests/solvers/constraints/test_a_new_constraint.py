"""A constraint is one class and one entry in the registry. All the rest follows from those."""

import csv
import dataclasses
import io
import json

import numpy as np
import pytest

import tourq
from tourq import options
from tourq.export import problem_json
from tourq.export.writing import content
from tourq_scheduler.methods import METHODS
from tourq_solvers.constraints import registry
from tourq_solvers.model.constraint import Argument, Column, Constraint
from tourq_storage import instances

SQUARE = {"points": [(0, 0), (0, 1), (1, 1), (1, 0)], "labels": "abcd"}


@dataclasses.dataclass(frozen=True)
class LongestLeg(Constraint):
    key = "longest_leg"
    feature = "a longest leg"
    arguments = (Argument("longest_leg", float, float, "Take no longer leg than this."),)
    columns = (Column("to_spare"),)

    length: float

    @classmethod
    def from_arguments(cls, problem, longest_leg):
        return cls(longest_leg)

    def to_arguments(self, problem):
        return {"longest_leg": self.length}

    def column_values(self, problem, solution):
        legs = problem.arc_costs(solution.route, np.roll(solution.route, -1))
        return {"to_spare": (self.length - legs).tolist()}

    def violations(self, problem, solution):
        if min(self.column_values(problem, solution)["to_spare"]) < 0:
            yield f"a leg is longer than {self.length}"

    def describe(self):
        return f"legs of at most {self.length}"


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setattr(registry, "CONSTRAINTS", [*registry.CONSTRAINTS, LongestLeg])


@pytest.fixture
def supported_by_dp(monkeypatch):
    supports = METHODS["dp"].supports | {LongestLeg.feature}
    monkeypatch.setitem(METHODS, "dp", dataclasses.replace(METHODS["dp"], supports=supports))


def test_methods_that_lack_it_refuse_it(supported_by_dp):
    with pytest.raises(tourq.UnsupportedError, match="with a longest leg; use method='dp'"):
        tourq.solve(tourq.Problem(**SQUARE), longest_leg=1.25)


def test_it_is_checked(supported_by_dp, client):
    with pytest.raises(tourq.InputError, match=r"a leg is longer than 1\.25"):
        client.create(
            tourq.Problem(**SQUARE, longest_leg=1.25), method="dp", initial_tour=[*"acbd"]
        )


def test_it_is_stored_and_written(supported_by_dp, either):
    problem = tourq.Problem(**SQUARE, longest_leg=1.25)
    assert instances.digest(problem) != instances.digest(tourq.Problem(**SQUARE))
    either.create(problem, method="dp").run()
    job = either.job(1)
    assert job.problem().constraints == (LongestLeg(1.25),)
    result = job.result()
    assert result.problem.endswith("legs of at most 1.25")
    rows = csv.DictReader(io.StringIO(content(".csv", result, job.problem).decode("utf-8-sig")))
    assert [row["to_spare"] for row in rows] == ["0.25"] * 4
    assert result.to_dict()["longest_leg"][0] == {"label": "a", "to_spare": 0.25}


def test_it_has_a_key_in_json_and_a_flag():
    problem_json.write(tourq.Problem(**SQUARE, longest_leg=2), text := io.StringIO())
    assert json.loads(text.getvalue())["longest_leg"] == 2
    assert tourq.read(io.StringIO(text.getvalue())).constraints == (LongestLeg(2),)
    assert "longest_leg" in [option.name for option in options.reading_options()]
