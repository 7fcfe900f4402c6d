"""What is in deploy/: valid by its schemas, and its commands run as processes on loopback."""

import os
import shlex
import subprocess

import httpx
import kubernetes_validate
import psutil
import yaml

import tourq
from tests.gateways import program
from tests.servers import TOURQ, free_port, local_cluster, until
from tests.support import ROOT

KUBERNETES = ROOT / "deploy/kubernetes"
KUSTOMIZATION = yaml.safe_load((KUBERNETES / "kustomization.yaml").read_text())
OBJECTS = [
    each
    for name in KUSTOMIZATION["resources"]
    for each in yaml.safe_load_all((KUBERNETES / name).read_text())
]
PODS = [each["spec"]["template"] for each in OBJECTS if "template" in each["spec"]]
CONTAINERS = {each["name"]: each for pod in PODS for each in pod["spec"]["containers"]}
SLURM = ROOT / "deploy/slurm.sbatch"


def answers(url):
    try:
        return httpx.get(url, trust_env=False).is_success
    except httpx.TransportError:
        return False


def test_the_manifests_fit_the_schemas_of_kubernetes():
    for each in OBJECTS:
        kubernetes_validate.validate(each, kubernetes_validate.latest_version(), strict=True)
    assert {path.name for path in KUBERNETES.iterdir()} == {
        "kustomization.yaml",
        *KUSTOMIZATION["resources"],
    }
    assert {each["image"] for each in CONTAINERS.values()} == {KUSTOMIZATION["images"][0]["name"]}


def test_the_manifests_commands_solve_a_job_and_serve_the_autoscalers_metrics(cluster, atsp):
    port = str(free_port())

    def start(words):
        words = [word.replace("0.0.0.0", "127.0.0.1").replace("8000", port) for word in words]
        return cluster.start(*TOURQ, *words, TOURQ_TOKEN="sesame")

    assert start(CONTAINERS["migrate"]["args"]).wait() == 0
    for name in ("scheduler", "worker"):
        probe = CONTAINERS[name]["readinessProbe"]["exec"]["command"][1:]
        assert start(probe).wait() == 1
        cluster.ready(start(CONTAINERS[name]["args"]))
        assert start(probe).wait() == 0
    start(CONTAINERS["web"]["args"])
    address = f"http://127.0.0.1:{port}"
    until(lambda: answers(address + CONTAINERS["web"]["readinessProbe"]["httpGet"]["path"]))
    with tourq.Client(address, token="sesame") as client:
        assert client.submit(atsp).wait(60).tour == tourq.solve(atsp).tour

    metrics = httpx.get(f"{address}/metrics", auth=("", "sesame"), trust_env=False).text
    (autoscaler,) = (each for each in OBJECTS if each["kind"] == "HorizontalPodAutoscaler")
    for used in autoscaler["spec"]["metrics"]:
        metric, target = used["external"]["metric"], used["external"]["target"]
        labels = metric.get("selector", {}).get("matchLabels", {})
        selected = "".join(f'{{{name}="{value}"}}' for name, value in labels.items())
        assert f"\n{metric['name']}{selected} 0.0\n" in metrics
        assert target["averageValue"] == CONTAINERS["worker"]["args"][-1]


def test_the_shell_scripts_pass_shellcheck():
    scripts = [SLURM, *(ROOT / "examples").glob("*.sh")]
    done = subprocess.run([program("shellcheck"), *scripts], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_the_slurm_script_lends_a_worker_until_the_signal(cluster, atsp, tmp_path):
    """A stand-in for srun runs one task here. The host's own kernels spare a compilation."""
    tools = tmp_path / "bin"
    tools.mkdir()
    scripts = {
        "srun": 'while [ "${1#--}" != "$1" ]; do shift; done; exec "$@"',
        "tourq": f'TOURQ_PORTABLE_KERNELS= exec {shlex.join(TOURQ)} "$@"',
    }
    for name, script in scripts.items():
        (tools / name).write_text(f"#!/bin/sh\n{script}\n")
        (tools / name).chmod(0o755)
    path = f"{tools}{os.pathsep}{os.environ['PATH']}"
    batch = cluster.start("bash", SLURM, PATH=path, SLURM_CPUS_PER_TASK="2")
    assert cluster.client.submit(atsp).wait(120).tour == tourq.solve(atsp).tour
    (worker,) = (child for child in cluster.children(batch) if "worker" in child.cmdline())
    worker.terminate()
    assert batch.wait(60) == 0 and cluster.client.services() == []


def test_make_cluster_serves_jobs_and_ctrl_c_ends_every_process(atsp, tmp_path):
    program("redis-server")
    with local_cluster(tmp_path / "c") as (local, address), tourq.Client(address) as client:
        assert client.submit(atsp).wait(60).tour == tourq.solve(atsp).tour
        assert client.sql("SELECT job FROM job_results") == [{"job": 1}]
        processes = psutil.Process(local.pid).children(recursive=True)
    assert len(processes) >= 7 and not any(process.is_running() for process in processes)
