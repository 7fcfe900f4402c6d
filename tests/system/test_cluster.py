import json
import re
import sys

import httpx
import yaml
from check_jsonschema.builtin_schemas import get_builtin_schema
from jsonschema import validate

import tourq
from tests.faults import jobs_of_every_plan, short_tasks
from tests.servers import TOURQ, free_port, until
from tests.support import ROOT, cli, cli_json

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())


@short_tasks()
def test_the_same_tour_on_one_thread_and_on_three_workers(cluster):
    expected = [
        tourq.solve(problem, workers=1, **options) for problem, options in jobs_of_every_plan()
    ]
    assert [each.stats["search"] for each in expected[-3:]] == ["annealing", "regions", "regions"]
    assert all(each.stats["rounds"] > 0 for each in expected[-3:])
    cluster.scheduler()
    cluster.ready(*(cluster.start(*TOURQ, "worker", "--concurrency=1") for _ in range(3)))
    # The proof goes alone: were two workers busy with other jobs, one would take every subtree.
    (problem, options), *others = jobs_of_every_plan()
    proof = cluster.client.submit(problem, **options)
    proof.wait(300)
    jobs = [proof, *(cluster.client.submit(problem, **options) for problem, options in others)]
    for job, alone in zip(jobs, expected, strict=True):
        result = job.wait(300)
        assert (result.tour, result.stats) == (alone.tour, alone.stats)
    assert len(cluster.client.sql("SELECT 1 FROM worker_stats WHERE tasks_done > 0")) == 3
    subtrees = "SELECT DISTINCT worker FROM task_runs WHERE kind = 'proof.branch'"
    assert len(cluster.client.sql(subtrees)) > 1


def test_the_job_commands_on_a_cluster(cluster, atsp):
    run = {"env": cluster.environment}
    endless = ["--method=barketau", f"--runs={10**12}"]
    submitted = cli("submit", atsp, atsp, *endless, "--json", **run)
    assert [json.loads(line)["status"] for line in submitted.stdout.splitlines()] == ["queued"] * 2
    assert "no scheduler" in submitted.stderr and "no worker" in submitted.stderr
    cluster.scheduler()
    worker = cluster.worker()
    until(lambda: cluster.client.sql("SELECT 1 FROM tour_stops WHERE job = 1"))
    assert cli_json("status", 1, **run)["status"] == "running"
    assert "usable slots" in cli("status", 1, **run).stdout
    assert cluster.name(worker) in cli("workers", **run).stdout
    assert len(cli_json("cancel", 1, **run)["tour"]) == 60
    cli("delete", 2, **run)
    assert cli_json("solve", atsp, **run)["tour"] == tourq.solve(atsp).tour
    output = atsp.with_name("route.csv")
    done = cli("solve", "-", "-o", output, input="x,y,group\n0,0,a\n3,4,a\n0,1,b\n", **run)
    assert "warning: the column 'group'" in done.stderr
    assert output.read_text().splitlines()[2].endswith(",0,1,b")


def test_compose_file_is_valid_and_closed_to_the_network():
    validate(COMPOSE, get_builtin_schema("vendor.compose-spec"))
    for name, service in COMPOSE["services"].items():
        assert "restart" in service and ("healthcheck" in service or name == "migrate")
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
        assert "start_interval" not in service.get("healthcheck", ()), "Docker before 25 refuses it"
        if "build" in service:
            assert f"blobs:{service['environment']['TOURQ_BLOB_URL']}" in service["volumes"]
    assert not {"ports", "container_name"} & set(COMPOSE["services"]["worker"])


def test_compose_services_solve_a_job(cluster, atsp):
    """Each service's command, environment and health check, with only the addresses changed."""

    port = str(free_port())

    def resolved(text):
        text = text.replace("0.0.0.0", "127.0.0.1").replace("8000", port)
        text = re.sub(r"\$\{\w+:-([^}]*)\}", r"\1", text)
        text = text.replace("postgresql://tourq:tourq@postgres:5432/tourq", cluster.database_url)
        text = text.replace("/home/tourq/blobs", str(cluster.folder / "blobs"))
        return text.replace("redis://:tourq@redis:6379/0", cluster.redis.url)

    def start(name, words, program=TOURQ):
        environment = {k: resolved(v) for k, v in COMPOSE["services"][name]["environment"].items()}
        urls = [v for k, v in environment.items() if k.endswith("_URL")]
        assert all("@127.0.0.1:" in url or url.startswith(str(cluster.folder)) for url in urls)
        return cluster.start(*program, *map(resolved, words), **environment)

    assert start("migrate", COMPOSE["services"]["migrate"]["command"]).wait() == 0
    for name in ("scheduler", "worker"):
        check = COMPOSE["services"][name]["healthcheck"]["test"][2:]
        assert start(name, check).wait() == 1
        cluster.ready(start(name, COMPOSE["services"][name]["command"]))
        assert start(name, check).wait() == 0
    web = COMPOSE["services"]["web"]
    start("web", web["command"])
    until(lambda: start("web", web["healthcheck"]["test"][2:], [sys.executable]).wait() == 0)
    login = {"headers": {"Authorization": "Bearer tourq"}, "trust_env": False}
    reply = httpx.post(
        f"http://127.0.0.1:{port}/api/jobs", files={"file": atsp.read_bytes()}, **login
    )
    assert cluster.client.job(reply.json()["job"]).wait(60).tour == tourq.solve(atsp).tour
