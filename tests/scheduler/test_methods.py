import dataclasses
import json

import pytest

import tourq
from tests.support import cli_json, random_matrix
from tourq import Feature
from tourq_scheduler.methods import METHODS

COSTS = random_matrix(12)


def test_a_feature_that_no_method_lists_is_refused_by_all(monkeypatch, client):
    for name, method in METHODS.items():
        supports = method.supports - {Feature.VISIT_COSTS}
        monkeypatch.setitem(METHODS, name, dataclasses.replace(method, supports=supports))
    for name in METHODS:
        with pytest.raises(tourq.UnsupportedError, match="with visit costs; no method can"):
            client.create(tourq.Problem(COSTS % 2, visit_costs=range(12)), method=name)
    assert client.jobs() == []


def test_a_refusal_names_the_methods_that_can():
    with pytest.raises(tourq.UnsupportedError) as caught:
        tourq.solve(COSTS, method="kotov", closed=False)
    assert str(caught.value) == (
        "the method kotov cannot take a problem with an open route; "
        "use method='auto' or method='dp'"
    )


def test_k_is_another_name_for_the_passes_of_c_approx(client, atsp):
    flags = ["solve", atsp, "--method=c-approx", "--variant=c-pq"]
    results = [cli_json(*flags, flag) for flag in ("--passes=3", "--k=3")]
    for keyword in ("passes", "k"):
        results.append(
            client.create(atsp, method="c-approx", variant="c-pq", **{keyword: 3}).run().to_dict()
        )
    assert all(result["stats"] == results[0]["stats"] for result in results)
    assert results[0]["stats"]["k"] == 3
    for row in client.sql("SELECT options FROM job_results"):
        options = json.loads(row["options"])
        assert options["passes"] == options["k"] == 3
    with pytest.raises(tourq.InputError, match="`k` means `passes`"):
        client.create(atsp, method="c-approx", variant="c-pq", k=2, passes=3)
