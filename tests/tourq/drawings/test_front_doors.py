"""Drawings on the command line, on the web page and on a cluster."""

import pytest
from fastapi.testclient import TestClient

import tourq
from tests.servers import until
from tests.support import ROOT, cli, cli_json
from tests.tourq.drawings.making import dxf, plate
from tests.tourq.drawings.readers import dxf_lines, idle_travel
from tourq.web.app import create
from tourq.web.guard import Policy


@pytest.mark.slow
@pytest.mark.parametrize("name", ["leaves.svg", "bracket.dxf"])
def test_from_the_command_line_and_a_later_command(tmp_path, name):
    path, out = ROOT / "examples" / name, tmp_path / name
    assert "before" in cli("solve", path, "-o", out, "--time-limit=1").stdout
    cli("result", 1, "-o", tmp_path / f"again-{name}")
    cli("plot", 1, "-o", tmp_path / "plot.png")
    (row,) = cli_json("sql", "SELECT cost, travel_before FROM job_results")
    assert row["cost"] < 0.7 * row["travel_before"]
    for written in (out, tmp_path / f"again-{name}"):
        again = tourq.read(written).drawing.travel_before(closed=True)
        assert again == pytest.approx(row["cost"], rel=1e-4)
    other = tmp_path / ("x.dxf" if name.endswith("svg") else "x.svg")
    assert "only a drawing that was read from" in cli("solve", path, "-o", other, expect=2).stderr
    assert "precedence" not in cli("inspect", path, "--no-inside-first").stdout


def test_through_the_web_page_and_the_cluster(cluster):
    cluster.scheduler()
    cluster.worker()
    with TestClient(create(cluster.client, Policy()), base_url="http://localhost") as web:
        fields = {"home": "130,70", "inside_first": "false"}
        web.post("/jobs", files={"file": ("plate.dxf", dxf(plate))}, data=fields)
        until(lambda: web.get("/api/jobs/1").json()["ended"])
        job = web.get("/api/jobs/1").json()
        assert (
            "/jobs/1/result.dxf" in web.get("/jobs/1").text and "precedence" not in job["problem"]
        )
        lines = [line for _, line in dxf_lines(web.get("/jobs/1/result.dxf").content)]
        assert idle_travel(lines, 130 + 70j) == pytest.approx(job["cost"], abs=0.002)
        assert web.get("/jobs/1/route.png").status_code == 200
        assert web.get("/jobs/1/result.svg").status_code == 400
