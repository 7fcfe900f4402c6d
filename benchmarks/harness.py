"""What the benchmarks share. Each prints a line for each target, and exits with 1 on a miss."""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import psutil

from tests.servers import TOURQ, Cluster, Postgres
from tests.support import INSTANCES
from tourq_workers.kernels import compilation

RESULTS = Path(__file__).parent / "results"

missed: list[str] = []


def report(
    what: str, value: float, at_least: float | None = None, at_most: float | None = None
) -> None:
    """Print a figure beside its target. NaN stands for no comparison, which meets no target."""
    target, met = "", True
    if at_least is not None:
        target, met = f"at least {at_least:g}", value >= at_least
    if at_most is not None:
        target, met = f"at most {at_most:g}", value <= at_most
    verdict = f"  ({target}: {'met' if met else 'MISSED'})" if target else ""
    figure = "no comparison" if math.isnan(value) else f"{value:.4g}"
    print(f"{what}: {figure}{verdict}", flush=True)
    if not met:
        missed.append(what)


def fastest(action: Callable[[], object], repeats: int = 3) -> float:
    """Return the least of several timings, in seconds."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        action()
        times.append(time.perf_counter() - began)
    return min(times)


def command(*arguments: object, **environment: str) -> dict[str, Any]:
    """Run `tourq … --json` on a new database. Adds "wall" seconds and "peak_mb" to its object."""
    with tempfile.TemporaryDirectory() as folder:
        settings = {"TOURQ_DATABASE_URL": f"sqlite:///{folder}/db", "TOURQ_BROKER_URL": ""}
        began = time.perf_counter()
        # A small go-between reports the peak, which a direct child would inherit from this process.
        go_between = (
            "import resource, subprocess, sys; subprocess.run(sys.argv[1:]); "
            "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
        )
        done = subprocess.run(
            [sys.executable, "-Sc", go_between, *TOURQ, *map(str, arguments), "--json"],
            env=os.environ | settings | environment,
            cwd=folder,
            capture_output=True,
            text=True,
        )
    *printed, peak = done.stdout.splitlines()
    result = json.loads(printed[0]) if printed else {"error": done.stderr.splitlines()[-1]}
    return {**result, "wall": time.perf_counter() - began, "peak_mb": int(peak) * 1.024e-3}


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


def in_pairs(function: Callable[..., Any], cases: Iterable[tuple[Any, ...]]) -> list[Any]:
    """Run two cases at a time, each in a process of its own."""
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        return list(pool.map(function, *zip(*cases, strict=True)))


@contextmanager
def new_cluster(**environment: str) -> Iterator[Cluster]:
    postgres = Postgres()
    try:
        with scratch() as folder, Cluster(postgres, folder, **environment) as cluster:
            yield cluster
    finally:
        postgres.remove()


def main(*parts: Callable[[], None]) -> None:
    """Run the parts that the command line names, or all."""
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=sys.modules["__main__"].__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(by_name))
    names = parser.parse_args().parts or list(by_name)
    if unknown := set(names) - set(by_name):
        parser.error(f"there is no part {unknown.pop()}")
    if not INSTANCES.is_dir():
        print(f"there is no {INSTANCES}, so parts on public files fail; see docs/benchmarks.md")
    compilation.load_all(print)
    for name in names:
        print(f"\n## {name}", flush=True)
        before = psutil.cpu_times()
        by_name[name]()
        spent = [b - a for a, b in zip(before, psutil.cpu_times(), strict=True)]
        stolen = dict(zip(before._fields, spent, strict=True)).get("steal", 0) / sum(spent)
        if stolen > 0.02:
            print(f"(a virtual machine's host took {stolen:.0%} of the processor time)")
    sys.exit(bool(missed))
