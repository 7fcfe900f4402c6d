"""An option is declared once, and each front end names it in its own way."""

import io
import re

import pytest
import typer
from fastapi.testclient import TestClient

import tourq
from tests.support import cli, random_matrix
from tourq import cli as command_line
from tourq.formats.hints import Hints
from tourq.options import reading_options, solving_options
from tourq.web.app import create
from tourq.web.guard import Policy
from tourq_scheduler.methods import METHODS

COSTS = random_matrix(6)
AMBIGUOUS = "0;1.234\n900;0"


def test_every_declared_option_is_a_flag_and_a_form_field(client):
    declared = {name for method in METHODS.values() for name in method.options.model_fields}
    declared |= Hints.model_fields.keys()
    flags = {
        flag.name: flag
        for flag in typer.main.get_command(command_line.app).commands["solve"].params
    }
    web = TestClient(create(client, Policy()), base_url="http://localhost")
    api_fields = web.get("/openapi.json").json()["components"]["schemas"]["Submission"][
        "properties"
    ]
    page_fields = re.findall(r'<(?:input|select)[^>]* name="(\w+)"', web.get("/new").text)
    options = {option.name: option for option in solving_options() + reading_options()}
    assert declared <= options.keys()
    twice = [name for name, option in options.items() if option.may_be_a_number]
    assert sorted(page_fields) == sorted(["file", *options, *twice])
    for name, option in options.items():
        assert flags[name].help == api_fields[name]["description"] == option.full_help


def test_help_shows_the_declared_defaults_and_who_takes_an_option():
    described = {option.name: option.full_help for option in solving_options()}
    assert described["time_limit"].endswith("Default: 60 for auto.")
    assert re.fullmatch(r"barketau: .* Default: 0\.1\.", described["eta"])
    assert re.fullmatch(r"auto, dp: .* Default: 4\.0GB\.", described["memory_limit"])


def test_solve_takes_the_reading_options(client):
    assert tourq.solve(io.StringIO(AMBIGUOUS), decimal=",").cost == 2134
    assert tourq.solve([[0, 0], [3, 4]], format="points", metric="man_2d").cost == 14
    assert client.create(io.StringIO("from,to,cost\na,b,2"), both_ways=True).run().cost == 4


@pytest.mark.parametrize(
    ("text", "keywords", "in_python", "on_command_line"),
    [
        (AMBIGUOUS, {}, "decimal=','", "--decimal ,"),
        ("0 1\n1 0", {"time_limit": 0}, "`time_limit` should be", "--time-limit should be"),
        ("0 1\n1 0", {"eta": 1}, "`eta` is not an option", "--eta is not an option"),
        ("0 1\n1 0", {"labels": "top"}, "`labels` should be 'none'", "--labels should be 'none'"),
        ("0 1\n1 0", {"delimiter": "ab"}, "`delimiter` must be", "--delimiter must be"),
        ("0 1\n1 0", {"method": "dp", "memory_limit": "1B"}, "method='auto'", "--method auto"),
        ("0 1\n1 0", {"method": "c-approx", "passes": 2}, "variant='c-pq'", "--variant c-pq"),
    ],
)
def test_an_error_names_an_option_as_its_reader_types_it(
    text, keywords, in_python, on_command_line
):
    with pytest.raises(tourq.InputError) as caught:
        tourq.solve(io.StringIO(text), **keywords)
    assert in_python in str(caught.value) and "--" not in str(caught.value)
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in keywords.items()]
    assert on_command_line in cli("solve", "-", *flags, input=text, expect=2).stderr


def test_statuses_are_enums_that_still_pass_for_text():
    result = tourq.solve(COSTS)
    assert result.status is tourq.JobStatus.DONE and result.ended is tourq.EndReason.OPTIMAL
    assert f"{result.status} {[result.ended]}" == "done ['optimal']"
    assert type(result.to_dict()["status"]) is type(result.to_dict()["ended"]) is str
