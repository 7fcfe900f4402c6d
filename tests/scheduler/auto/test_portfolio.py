"""The rules by which members share a job, and which recipe each kind of problem gets."""

import re

import pytest

import tourq
from tests.scheduler.driving import Driver
from tests.support import ROOT, loosely_ordered, random_matrix
from tourq.generate import generate
from tourq_scheduler.auto.portfolio import Portfolio
from tourq_scheduler.auto.recipes import RECIPES
from tourq_scheduler.planning.member import ALONE, EQUAL, MINOR, NONE, Member
from tourq_scheduler.planning.plan import AWAIT_SIDE_TRACK, COMPLETED, CONVERGED, Batch, Stage
from tourq_workers.messages.bounds import RouteBoundReport
from tourq_workers.messages.uncompiled import QuickRoute


class Busy(Member):
    name = "first"

    wants: float
    stages: int = 1000

    def task_types(self):
        return []

    def share(self, standing):
        return self.wants

    def next_stage(self, number, standing):
        self.work_seconds += 1
        return Stage([Batch(QuickRoute())], ["old"]) if number <= self.stages else COMPLETED


class AlsoBusy(Busy):
    name = "second"


def driven(first, second):
    return Driver(Portfolio(members={"first": first, "second": second}))


@pytest.mark.parametrize(("share", "turns"), [(NONE, 0), (MINOR, 10), (EQUAL, 40)])
def test_a_member_gets_its_share(share, turns):
    driver = driven(Busy(wants=EQUAL), AlsoBusy(wants=share))
    for _ in range(40):
        driver.advance()
    assert (driver.plan.turns["first"], driver.plan.turns.get("second", 0)) == (40, turns)


def test_one_member_at_a_time_is_alone_and_owns_its_blobs():
    driver = driven(Busy(wants=ALONE, stages=1), AlsoBusy(wants=ALONE, stages=1))
    for name, discard in (("first", ["first/old"]), ("second", ["first/", "second/old"])):
        driver.advance()
        assert [batch.member for batch in driver.step.batches] == [name]
        assert driver.step.discard == discard
    assert driver.advance() == CONVERGED


@pytest.mark.parametrize(
    ("recipe", "make"),
    [
        ("tiny tour", lambda: tourq.Problem(random_matrix(9))),
        ("small tour", lambda: tourq.Problem(random_matrix(22))),
        ("tour", lambda: generate("points", 2_000)),
        ("medium tour", lambda: generate("points", 2_001)),
        ("long tour", lambda: generate("points", 5_001)),
        ("loose time windows", lambda: generate("points", 100).constrained(windows={})),
        ("time windows", lambda: generate("day", 100)),
        ("small route", lambda: generate("sheet", 5, p=3)),
        ("long route", lambda: generate("towns", 260)),
        ("loose order", lambda: loosely_ordered(500)),
        ("route", lambda: generate("sheet", 40, p=3)),
    ],
)
def test_the_statistics_name_the_recipe(recipe, make):
    assert Driver.of_method("auto", make()).plan.stats()["recipe"] == recipe


def test_the_manual_lists_the_recipes_in_order():
    page = (ROOT / "docs/auto.md").read_text()
    table = page[page.index("| Recipe |") :].partition("\n\n")[0]
    assert re.findall(r"^\| ([a-z][^|]*) \|", table, re.M) == [recipe.name for recipe in RECIPES]


class Searching(Busy):
    name = "searching"
    is_search = True

    def next_stage(self, number, standing):
        return super().next_stage(number, standing)._replace(task_seconds=0.25)


class Proving(Busy):
    name = "proving"

    def next_stage(self, number, standing):
        return (
            super()
            .next_stage(number, standing)
            ._replace(batches=[Batch(QuickRoute(), 2)], task_seconds=1.0)
        )


def test_a_slow_member_goes_away_and_is_heard_only_when_it_rejoins():
    members = {"proving": Proving(wants=EQUAL), "searching": Searching(wants=EQUAL)}
    driver = Driver(Portfolio(members=members, may_overlap=True))
    driver.advance()
    assert [batch.member for batch in driver.side_step.batches] == ["proving"]
    driver.plan.member("proving").absorb(RouteBoundReport(infeasible=False, bound=7))
    for _ in range(3):
        assert [batch.member for batch in driver.step.batches] == ["searching"]
        driver.advance()
    driver.advance()
    assert driver.step is AWAIT_SIDE_TRACK and driver.plan.lower_bound() is None
    driver.plan.rejoin()
    assert driver.plan.lower_bound() == 7
