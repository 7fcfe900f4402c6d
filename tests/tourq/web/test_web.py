"""The API and the guards, in process."""

import base64
import json
import re

import pytest
from fastapi.testclient import TestClient
from prometheus_client.parser import text_string_to_metric_families

import tourq
from tests.servers import until
from tests.support import cli_process, random_matrix
from tourq.web import pages
from tourq.web.app import create
from tourq.web.guard import Policy, Tiles
from tourq.web.pages import route_view

TABLE = {"file": ("three.csv", ",a,b,c\na,0,1,9\nb,9,0,1\nc,1,9,0\n")}
ENDLESS = {"method": "barketau", "options": json.dumps({"runs": 10**12})}


def site(client, **policy):
    return TestClient(create(client, Policy(**policy)), base_url="http://localhost")


def ended(web, job):
    until(lambda: web.get(f"/api/jobs/{job}").json()["ended"])
    return web.get(f"/api/jobs/{job}/result").json()


def test_windows_and_roads_from_the_form_to_the_page(client):
    files = {
        "file": ("roads.csv", "from,to,minutes\nhome,hub,4\nhub,a,2\nhub,b,3\n"),
        "stops": ("stops.txt", "home\na\nb\n"),
        "windows": ("windows.csv", "home,8:00,9:00\nb,8:00,8:10\na,8:30,\n"),
    }
    with site(client) as web:
        web.post("/api/jobs", files=files, data={"both_ways": "true", "service_times": "1"})
        result = ended(web, 1)
        assert result["path"] == ["home", "hub", "b", "hub", "a", "hub"]
        assert [visit["wait"] for visit in result["schedule"]] == [0, 0, 16]
        page = web.get("/jobs/1").text
        assert "08:14" in page
        assert {"position", "name", "arrival", "text"} <= set(
            re.findall(r'<td class="(\w+)"', page)
        )
        assert web.get("/jobs/1/schedule.png").content.startswith(b"\x89PNG")
        refused = web.post("/api/jobs", files=TABLE, data={"options": '{"windows": "x.csv"}'})
        assert refused.status_code == 400


def test_submit_status_result_and_cancel(either):
    with site(either) as web:
        reply = web.post("/api/jobs", files=TABLE, data={"start": "b", "open": "true"})
        assert (reply.status_code, reply.json()["name"]) == (201, "three")
        result = ended(web, 1)
        assert (result["tour"], result["cost"], result["optimal"]) == (["b", "c", "a"], 2, True)
        assert web.get("/jobs/1/result.csv").text.splitlines()[1] == "1,b,b,1,1"
        web.post("/api/jobs", files=TABLE, data=ENDLESS)
        assert web.post("/api/jobs/2/cancel").json()["status"] == "cancelled"
        assert [job["job"] for job in web.get("/api/jobs").json()] == [2, 1]
        for path in (
            "/",
            "/?status=done",
            "/workers",
            "/jobs/2",
            "/jobs/1/timeline.png",
            "/jobs/1/method.png",
        ):
            assert web.get(path).status_code == 200
        families = {
            f.name: f.samples for f in text_string_to_metric_families(web.get("/metrics").text)
        }
        assert {s.labels["status"]: s.value for s in families["tourq_jobs"]}["done"] == 1
        assert "/api/jobs/{job_id}/cancel" in web.get("/openapi.json").json()["paths"]
        web.post("/api/jobs", files=TABLE, data=ENDLESS)
    assert either.job(3).status().status == "queued", "it waits for the next server"


def test_warnings_reading_options_and_the_inputs_columns(client):
    shops = {"file": ("shops.csv", "no,N,E,group\n7,52.1,5.1,a\n8,52.3,4.9,a\n9,51.9,4.5,b\n")}
    columns = {"columns": "name=no,latitude=N,longitude=E"}
    with site(client) as web:
        (warning,) = web.post("/api/jobs", files=shops, data=columns).json()["warnings"]
        assert (
            "leaves out 1 of 3 rows" in warning and "leaves out 1 of 3" in web.get("/jobs/1").text
        )
        web.post("/api/jobs", files=shops, data=columns | {"groups": "ignore"})
        assert ended(web, 2)["warnings"] == [] and "Warning" not in web.get("/jobs/2").text
        assert web.get("/jobs/2/result.csv").text.splitlines()[1].endswith(",7,52.1,5.1,a")
        assert web.get("/jobs/2/result.gpx").text.count("<rtept") == 4
        form = web.get("/new").text
        assert all(f'name="{name}"' in form for name in ("columns", "groups", "missing", "totals"))


def test_options_come_from_fields_from_files_or_from_json(client):
    files = TABLE | {"initial_tour": ("tour", "a\nc\nb\n")}
    forms = [
        {"method": "barketau", "runs": "7", "labels": "both", "seed": "", "polish": "false"},
        {"method": "barketau", "options": '{"runs": 7, "labels": "both"}'},
    ]
    with site(client) as web:
        for form in forms:
            job = web.post("/api/jobs", files=files, data=form).json()
            assert ended(web, job["job"])["stats"]["runs"] == 7
    assert len(client.sql("SELECT 1 FROM improvements WHERE worker = 'initial tour'")) == 2


def test_on_a_cluster_the_workers_do_the_work(cluster):
    with site(cluster.client) as web:
        assert "no scheduler" in web.post("/api/jobs", files=TABLE).json()["notice"]
        assert "No worker is running" in web.get("/workers").text
        cluster.scheduler()
        worker = cluster.name(cluster.worker())
        assert ended(web, 1)["cost"] == 3
        assert web.get("/workers").text.count(f">{worker}<") == 2


@pytest.mark.parametrize(
    ("form", "cause"),
    [
        ({"method": "magic"}, "no method"),
        ({"time_limit": "soon"}, "time_limit"),
        ({"options": "[1]"}, "JSON object"),
        ({"options": '{"initial_tour": "some/file"}'}, "list of labels"),
        ({"options": '{"precedence": "some/file"}'}, "JSON object"),
        ({"options": '{"delimiter": 5}'}, "delimiter"),
        ({"runs": "5", "options": '{"runs": 6}'}, "both in its field and in options"),
        ({"eta": "1"}, "`eta` is not an option of the method auto"),
        ({"start": "z"}, "no node 'z'"),
    ],
)
def test_bad_submissions_make_no_job(client, form, cause):
    reply = site(client).post("/api/jobs", files=TABLE, data=form)
    assert reply.status_code == 400 and cause in reply.json()["error"]
    assert site(client).get("/api/jobs/1").status_code == 404


def test_a_token_guards_everything_but_health(client):
    web, basic = site(client, token="sesame"), base64.b64encode(b"anyone:sesame").decode()
    for path in ("/", "/workers", "/api/jobs", "/metrics", "/openapi.json", "/static/style.css"):
        offers = ("", "Bearer wrong", "Basic !", "Bearer sesame", f"Basic {basic}")
        codes = [web.get(path, headers={"Authorization": offer}).status_code for offer in offers]
        assert codes == [401, 401, 401, 200, 200]
    assert web.post("/api/jobs", files=TABLE).status_code == 401
    assert web.get("/healthz").json() == {"status": "ok"}


def test_host_origin_and_size_are_checked(client):
    web = site(client, hosts=frozenset({"tourq.test"}), upload_bytes=1000)
    hosts = ("other.test", "localhost.other.test", "[", "tourq.test:8000", "[::1]:8000")
    assert [web.get("/", headers={"Host": host}).status_code for host in hosts] == [400] * 3 + [
        200
    ] * 2
    for headers in (
        {"Origin": "http://other.test"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
    ):
        assert web.post("/jobs", files=TABLE, headers=headers).status_code == 403
    assert web.post("/api/jobs", files={"file": ("big", "0 " * 600)}).status_code == 413
    unannounced = {"Content-Type": "multipart/form-data; boundary=b"}
    assert (
        web.post(
            "/api/jobs", content=iter([b"--b\r\n" + b"x" * 2000]), headers=unannounced
        ).status_code
        == 413
    )
    assert client.jobs() == []


def test_health_fails_with_the_database(tmp_path):
    with tourq.Client(tmp_path) as client:
        assert site(client).get("/healthz").status_code == 503


@pytest.mark.slow
def test_another_address_needs_a_token():
    assert "TOURQ_TOKEN" in cli_process("web", "--host=0.0.0.0", expect=2, timeout=60).stderr


@pytest.mark.parametrize(
    "request_",
    [
        {
            "files": TABLE,
            "data": {"closed": "false", "time-limit": "5", "tags": "x", "colour": "1"},
        },
        {
            "files": TABLE,
            "data": {"--open": "1", "options": '{"--time-limit": 5, "tags": ["x"]}', "colour": "1"},
        },
        {
            "json": {
                "problem": TABLE["file"][1],
                "closed": False,
                "time_limit": 5,
                "tag": "x",
                "colour": 1,
            }
        },
        {
            "json": {
                "problem": {"costs": [[0, 1, 9], [9, 0, 1], [1, 9, 0]]},
                "options": {"open": True, "time-limit": 5},
                "tags": ["x"],
                "colour": None,
            }
        },
    ],
)
def test_options_in_either_spelling_and_unknown_fields(client, request_):
    with site(client) as web:
        reply = web.post("/api/jobs", **request_).json()
        result = ended(web, reply["job"])
    assert (result["cost"], result["tags"]) == (2, ["x"])
    assert (
        reply["warnings"] == result["warnings"] == ["the field 'colour' is unknown, and is ignored"]
    )
    assert client.sql("SELECT time_limit FROM job_results") == [{"time_limit": 5}]


@pytest.mark.parametrize("key", ["problem", "precedence", "stops", "initial_tour", "travel_times"])
def test_no_text_in_a_body_is_taken_for_a_path(client, tmp_path, key):
    (tmp_path / "file.csv").write_text(TABLE["file"][1] if key == "problem" else "a,b\n")
    body = {"problem": TABLE["file"][1], key: str(tmp_path / "file.csv")}
    assert site(client).post("/api/jobs", json=body).status_code == 400


def test_an_experiment_and_the_downloads_from_json_alone(client):
    body = {"problems": {"three": TABLE["file"][1]}, "methods": "dp,c-approx", "seeds": 2}
    with site(client) as web:
        assert web.post("/api/experiments/e/jobs", json=body).json()["queued"] == 4
        until(lambda: web.get("/api/experiments/e").json()["done"] == 4)
        assert [row["best"] for row in web.get("/api/experiments/e/results").json()] == [3, 3]
        assert web.get("/api/experiments/e/results.csv").text.splitlines()[1].startswith("three,dp")
        assert web.get("/api/experiments/e/plot.png").content.startswith(b"\x89PNG")
        assert web.get("/api/jobs/1/result.csv").text == web.get("/jobs/1/result.csv").text
        assert "<svg" in web.get("/api/jobs/1/plot.svg").text
        assert web.post("/api/jobs/1/rerun", json={"seed": 7}).json()["job"] == 5
        assert len(web.get("/api/jobs?experiment=e&status=done").json()) == 4
        assert web.delete("/api/jobs/5").status_code == 204
        assert web.post("/api/sql", json={"query": "SELECT 1"}).status_code == 403


def test_the_gauge_of_waiting_tasks_counts_what_has_no_row_yet(cluster, rigged):
    cluster.client.submit([[0, 1], [1, 0]], method="rigged", units=500)
    cluster.client.submit([[0, 1], [1, 0]], method="rigged", units=500, slots=3)
    assert "\ntourq_waiting_tasks 503.0\n" in site(cluster.client).get("/metrics").text


def test_rerun_takes_off_and_null_for_the_default(client):
    client.create([[0, 1], [1, 0]], method="barketau", polish=True, runs=7).run()
    with site(client) as web:
        web.post("/api/jobs/1/rerun", data={"polish": "false"})
        web.post("/api/jobs/1/rerun", json={"runs": None})
    settings = [
        json.loads(row["settings"]) for row in client.sql("SELECT settings FROM jobs ORDER BY id")
    ]
    assert settings[1:] == [{"runs": 7}, {"polish": True}]


def test_each_action_of_the_pages_refuses_other_sites(client):
    client.experiment("1").add([[[0, 1], [1, 0]]])
    actions = [route.path for route in pages.router.routes if "POST" in route.methods]
    assert len(actions) >= 9
    for path in actions:
        reply = site(client).post(
            re.sub("{.*}", "1", path), headers={"Sec-Fetch-Site": "cross-site"}
        )
        assert reply.status_code == 403
    assert [job.status for job in client.jobs()] == ["queued"]


def test_a_form_is_shown_before_it_is_solved_and_makes_one_job(client):
    with site(client) as web:
        form = {"form-id": "one", "next-step": "solve"}
        shown = web.post("/new", files=TABLE, data=form).text
        assert "How it is read" in shown and client.jobs() == []
        form["shown-file"] = re.search(r'name="shown-file" value="(\w+)"', shown)[1]
        ends = [web.post("/new", files=TABLE, data=form | more).url.path for more in ({}, {})]
        assert ends == ["/jobs/1", "/jobs/1"]
        assert web.post("/new", files=TABLE, data=form | {"seed": "1"}).url.path == "/jobs/2"


def test_the_form_takes_back_dropping_where_it_does_not_combine(client):
    text = "name,x,y,cluster,opens,closes\na,0,0,A,0,90\nb,3,4,B,0,90\nc,6,8,B,0,90\n"
    shown = site(client).post("/new", files={"file": ("a.csv", text)})
    assert shown.status_code == 200 and "windows are kept" in shown.text
    assert "are left out" not in shown.text and "--" not in shown.text


def test_a_huge_matrix_is_listed_without_loading_it(client, monkeypatch):
    monkeypatch.setattr(route_view, "_MAX_BYTES_OF_A_MATRIX", 0)
    with site(client) as web:
        web.post("/api/jobs", files=TABLE)
        ended(web, 1)
        monkeypatch.delattr(tourq.Job, "problem")
        assert re.findall(r"<(?:bdi|mark.*?)>(\w)<", web.get("/jobs/1?stop=b").text) == list("abc")


@pytest.mark.parametrize(
    "address", ["maps.test/{z}/{x}/{y}", "https://a;b/{z}/{x}/{y}", "https://a/"]
)
def test_an_address_of_tiles_is_checked(address):
    with pytest.raises(tourq.InputError, match="--tiles"):
        Tiles(address)


def test_the_forms_roles_are_those_that_it_solves_with(client):
    files = {"file": ("a.csv", ",x,y,weight\nhome,0,0,0\nmill,30,40,5\ndock,30,0,5\n")}
    form = {"role-0": "name=1", "role-3": "-demand=weight", "next-step": "solve"}
    with site(client) as web:
        refused = web.post("/new", files=files, data=form | {"k": "x"}).text
        assert 'name="role-0" value="name=1"' in refused and 'name="shown-file" value=""' in refused
        shown = web.post("/new", files=files, data=form).text
        form["shown-file"] = re.search(r'name="shown-file" value="(\w+)"', shown)[1]
        web.post("/new", files=files, data=form)
        result = ended(web, 1)
    assert sorted(result["tour"]) == ["dock", "home", "mill"]
    assert "routes" not in result and result["warnings"] == []


def test_the_server_takes_no_job_or_trial_that_is_not_its_own(client):
    client.experiment("e").add([[[0, 1], [1, 0]]])
    with site(client) as web:
        assert "another process" in web.post("/api/jobs/1/resume").json()["error"]
        web.post("/api/experiments/e/jobs", json={"problems": [[[0, 2], [2, 0]]]})
        assert ended(web, 2)["cost"] == 4
    assert client.job(1).status().status == "queued"


def test_the_server_lets_go_of_a_job_that_a_program_resumes(either):
    endless = {"problem": random_matrix(50).tolist(), "method": "barketau", "runs": 10**12}
    with site(either) as web:
        web.post("/api/jobs", json=endless)
        until(lambda: either.job(1).status().status == "running")
        either.job(1).resume()
        # The server runs one job at a time, so this would never end behind the other.
        web.post("/api/jobs", files=TABLE)
        assert ended(web, 2)["cost"] == 3
    assert either.job(1).status().active
