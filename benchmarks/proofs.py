"""Which plain tours `auto` proves, on two cores and from command to answer."""

import math

import tourq
from benchmarks import peers
from benchmarks.harness import command, in_pairs, main, report, scratch
from benchmarks.peers import Run
from benchmarks.plain import ours
from tests.support import INSTANCES, cli, references


def _symmetric_files(fewest: int, most: int) -> list[str]:
    return [
        name for name in references("tsp") if fewest <= tourq.read(INSTANCES / name).size <= most
    ]


def _proved(name: str, limit: float) -> bool:
    """A proof counts if it is in time, and of the published optimum."""
    run = command("solve", INSTANCES / name, f"--time-limit={limit}", "--workers=2")
    optimum, _ = references(name.partition("/")[0])[name]
    assert run["lower_bound"] <= optimum <= run["cost"], f"{name}: {run}"
    outcome = "proved" if run["optimal"] else f"gap {run['gap']:.3%}"
    nodes = run["stats"].get("branch_nodes", 0)
    print(f"{name}: {outcome} in {run['wall']:.1f} s, {nodes} nodes", flush=True)
    return bool(run["optimal"] and run["wall"] <= limit)


def small() -> None:
    names = [*_symmetric_files(0, 320), *references("hard", "road")]
    proved = sum(_proved(name, 20) for name in names)
    report(
        "up to 320 nodes, the hard file and the roads: proved in 20 s", proved, at_least=len(names)
    )


def larger() -> None:
    names = _symmetric_files(321, 1002)
    proved = sum(_proved(name, 60) for name in names)
    report(
        f"of {len(names)} up to 1,002 nodes, proved in 60 s",
        proved,
        at_least=math.ceil(len(names) / 2),
    )


def by_default() -> None:
    """What is proved with no option given."""
    with scratch() as folder:
        files = [INSTANCES / name for name in (*references("atsp"), *_symmetric_files(18, 320))]
        for family in ("streets", "crane", "drill", "flow-shop", "uniform", "points"):
            for n in (50, 100, 200, 500, 1000):
                files.append(folder / f"{family}-{n}")
                cli("generate", family, "-n", n, "--seed=101", "-o", files[-1])
        unproved = [file for file in files if not command("solve", file, "--workers=2")["optimal"]]
    print(f"not proved: {', '.join(file.name for file in unproved)}")
    report(f"of {len(files)}, proved", len(files) - len(unproved))


def _beside_cp_sat(name: str) -> tuple[Run, Run | None]:
    problem = tourq.read(INSTANCES / name)
    ours(problem, time_limit=0.01)  # This loads the kernels.
    return ours(problem, time_limit=30)[0], peers.run("CP-SAT", problem.matrix, 0, 30)


def asymmetric() -> None:
    """Each solver has one core and 30 s a file."""
    best = references("atsp")
    runs, theirs = zip(*in_pairs(_beside_cp_sat, zip(best)), strict=True)
    proved = sum(
        run.proved and run.cost == cost for run, (cost, _) in zip(runs, best.values(), strict=True)
    )
    report("proved at the published optimum", proved, at_least=len(best))
    report("proved by CP-SAT", sum(run is not None and run.proved for run in theirs))
    total = sum(run.seconds for run in runs)
    cp_sat = math.nan if None in theirs else sum(run.seconds for run in theirs)
    report(f"{total:.1f} s in all, over CP-SAT's {cp_sat:.0f} s", total / cp_sat, at_most=1)


if __name__ == "__main__":
    main(small, larger, by_default, asymmetric)
