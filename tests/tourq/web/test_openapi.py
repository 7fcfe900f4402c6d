"""The API keeps to its document, whatever it is sent."""

import re
import subprocess
import sys

import httpx
import jsonschema
import pytest

from tests.support import ROOT, random_matrix
from tests.tourq.web.conftest import TOKEN
from tourq.generate import generate
from tourq.web.runner import Runner

CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_schema_conformance,ignored_auth"
)
OF_THINGS_THAT_EXIST = """
[parameters]
"path.job_id" = 1
"path.name" = "e"
"""


@pytest.fixture
def web(server):
    login = {"Authorization": f"Bearer {TOKEN}"}
    with httpx.Client(base_url=server, headers=login, trust_env=False, timeout=60) as web:
        yield web


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "flags"),
    [
        ("", []),
        (OF_THINGS_THAT_EXIST, ["--exclude-method=DELETE", "--exclude-path=/api/prune"]),
    ],
    ids=["any", "existing"],
)
def test_schemathesis_finds_nothing(server, client, monkeypatch, tmp_path, settings, flags):
    monkeypatch.setattr(Runner, "wake", lambda *_: None)  # Some of the jobs would never end.
    client.experiment("e").add([random_matrix(5)], methods="dp,c-approx")
    client.experiment("e").run()
    (tmp_path / "schemathesis.toml").write_text(settings)
    program = [sys.executable, "-c", "from schemathesis.cli import schemathesis; schemathesis()"]
    words = ["run", f"{server}/openapi.json", f"--header=Authorization: Bearer {TOKEN}", *flags]
    words += [f"--checks={CHECKS}", "--phases=examples,fuzzing", "--max-examples=10", "--seed=1"]
    words += ["--generation-database=none", "--suppress-health-check=all"]
    done = subprocess.run([*program, *words], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-8000:] + done.stderr


def test_every_key_of_a_job_is_documented(web, client):
    components = web.get("/openapi.json").json()["components"]
    schema = {"$ref": "#/components/schemas/JobObject", "components": components}
    roads = {"both_ways": True, "stops": ROOT / "examples/stops.csv"}
    client.create(generate("day", 6)).run()
    client.create(ROOT / "examples/roads.csv", **roads).run()
    rules = {"prizes": 9, "late_cost": 1, "windows": {1: ["2026-03-02", None]}}
    client.create(generate("uniform", 6), **rules).run()
    results = [web.get(f"/api/jobs/{job}/result").json() for job in (1, 2, 3)]
    for result in results:
        jsonschema.validate(result, schema)
    assert set().union(*results) == components["schemas"]["JobObject"]["properties"].keys()


def test_every_route_has_one_sentence_as_its_summary(web):
    for path, operations in web.get("/openapi.json").json()["paths"].items():
        for operation in operations.values():
            assert re.fullmatch(r"[A-Z][^.\n]+\.", operation["summary"]), path
