"""How a fleet's sweeps are divided."""

import pytest

from tourq_scheduler.planning.plan import Standing
from tourq_scheduler.searches.fleet import FleetSearch
from tourq_workers.messages.fleet import RoutesReport, Score


def first_sweep(stops, routes, slots, takes_longest=False, has_optional=False):
    search = FleetSearch(
        stops=stops,
        counts_vehicles=False,
        takes_longest=takes_longest,
        has_optional=has_optional,
        is_one_paired_route=False,
        time_limit=60,
        uses_whole_limit=True,
        has_target=False,
        islands=None,
    )
    first_routes = RoutesReport(score=Score(0, 0, 0, 1000), routes=routes)
    search.next_stage(1, Standing(slots=slots, seconds_left=60, first_routes=first_routes))
    return search.regions, search.tasks // search.regions


@pytest.mark.parametrize(
    ("stops", "routes", "slots", "regions", "lanes"),
    [
        pytest.param(32_000, 250, 2, 2, 1, id="long routes get a region a slot"),
        pytest.param(32_000, 4_000, 2, 16, 1, id="short routes get regions that fit a cache"),
        pytest.param(64_000, 600, 64, 64, 1, id="short of time, every slot gets a region"),
        pytest.param(32_000, 600, 64, 32, 2, id="slots beyond ample time get a second lane"),
        pytest.param(1_000, 5, 8, 1, 8, id="few routes get lanes"),
        pytest.param(600, 60, 4, 1, 4, id="ample time for each stop gives lanes"),
    ],
)
def test_regions_and_lanes(stops, routes, slots, regions, lanes):
    assert first_sweep(stops, routes, slots) == (regions, lanes)


@pytest.mark.parametrize("reason", ["takes_longest", "has_optional"])
def test_a_few_routes_get_as_many_tries_as_the_time_allows(reason):
    assert first_sweep(350, 5, 1, **{reason: True}) == (1, 16)
    assert first_sweep(20_000, 5, 1, **{reason: True}) == (1, 1)
    assert first_sweep(350, 30, 1, **{reason: True}) == (1, 1)
