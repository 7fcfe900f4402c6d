"""Independent truth for the tests, and ways to call the product."""

import csv
import itertools
import json
import math
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st
from typer.testing import CliRunner

import tourq
from tests.servers import TOURQ
from tourq.cli import app

ROOT = Path(__file__).parents[1]
INSTANCES = Path(
    os.environ.get("TOURQ_INSTANCES") or ROOT.parent / "shared" / "instances"
).absolute()

needs_instances = pytest.mark.skipif(
    not INSTANCES.is_dir(), reason="the public instances are not in TOURQ_INSTANCES or ../shared"
)


def references(*folders):
    """{file: (cost, status)} from the list of public files; empty if their folder is absent."""
    if not INSTANCES.is_dir():
        return {}
    with (ROOT / "benchmarks/instances.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["file"].split("/")[0] in folders]
    return {row["file"]: (float(row["cost"]), row["status"]) for row in rows if row["cost"]}


def random_matrix(n, seed=0, low=1, high=1000):
    return np.random.default_rng(seed).integers(low, high, (n, n))


def slope(n, rounded=True):
    """Manhattan moves that are dearer uphill, which node potentials make symmetric."""
    x, y = np.random.default_rng(n).uniform(0, 1e5, (2, n))
    rise = y - y[:, None]
    costs = abs(x - x[:, None]) + np.maximum(2 * rise, -rise / 2)
    return np.rint(costs) if rounded else costs


def cycle_cost(matrix, tour):
    return sum(matrix[a][b] for a, b in zip(tour, [*tour[1:], tour[0]], strict=True) if a != b)


def cycles(n):
    return [(0, *rest) for rest in itertools.permutations(range(1, n))]


def order_check(spec):
    """A function that says whether the problem allows an order of its clusters."""
    cluster = spec.get("clusters", range(len(spec["costs"])))
    first = cluster[spec["start"]] if "start" in spec else spec.get("start_cluster")
    last = cluster[spec["end"]] if "end" in spec else spec.get("end_cluster")
    counted = [c for c in dict.fromkeys(cluster) if c != first]
    pairs = list(spec.get("precedence", ()))
    if "k" in spec:
        ks = np.broadcast_to(spec["k"], len(counted))
        pairs += [(a, b) for i, a in enumerate(counted) for b in counted[i + ks[i] :]]

    def allows(order):
        if first not in (None, order[0]) or last not in (None, order[-1]):
            return False
        return all(order.index(a) <= order.index(b) for a, b in pairs)

    return allows


def route_cost(spec, route):
    """The cost of a route under Problem's keyword arguments, from the definitions alone."""
    cluster = spec.get("clusters", range(len(spec["costs"])))
    order = [cluster[node] for node in route]
    if sorted(order) != sorted(set(cluster)) or not order_check(spec)(order):
        return math.inf
    return _cost_in_allowed_order(spec, route, order)


def _cost_in_allowed_order(spec, route, order):
    if spec.get("start", route[0]) != route[0] or spec.get("end", route[-1]) != route[-1]:
        return math.inf
    total = 0.0
    for i, node in enumerate(route):
        if i:
            rate = sum(spec["rates"][c] for c in order[i:]) if "rates" in spec else 0
            total += spec["costs"][route[i - 1]][node] * (1 + rate)
        if "visit_costs" in spec:
            total += spec["visit_costs"][node]
        if "entry_costs" in spec:
            total += sum(spec["entry_costs"][node][c] for c in order[i:])
    if spec.get("closed", "end" not in spec and "end_cluster" not in spec) and len(route) > 1:
        total += spec["costs"][route[-1]][route[0]]
    return total


def brute_force(spec):
    """The optimum, or infinity if no route exists."""
    n = len(spec["costs"])
    members = {}
    for node, cluster in enumerate(spec.get("clusters", range(n))):
        members.setdefault(cluster, []).append(node)
    costs = (
        _cost_in_allowed_order(spec, route, order)
        for order in filter(order_check(spec), itertools.permutations(members))
        for route in itertools.product(*(members[cluster] for cluster in order))
    )
    return min(costs, default=math.inf)


@st.composite
def specs(draw, plain=False, fewest=1, most=6):
    """Keyword arguments of small problems, with every option of the model."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    m = int(rng.integers(fewest, most + 1)) if draw(st.booleans()) else most - 1
    extra = 0 if plain else rng.integers(0, m + 1)
    cluster = [*range(m), *rng.integers(0, m, extra).tolist()]
    n = len(cluster)
    low, high, unit = draw(
        st.sampled_from([(0, 99, 1), (0, 3, 1), (-50, 50, 1), (0, 999, 0.37), (0, 10**12, 1)])
    )
    costs = rng.integers(low, high, (n, n)) * float(unit)
    costs[rng.random((n, n)) < draw(st.sampled_from([0, 0, 0.2, 0.5]))] = np.inf
    spec = {
        "costs": np.minimum(costs, costs.T) if draw(st.booleans()) else costs,
        "clusters": cluster,
    }
    order = rng.permutation(m).tolist()
    options = {"visit_costs": rng.integers(-5, 20, n), "closed": bool(rng.integers(2))}
    if not plain:
        options |= {"entry_costs": rng.integers(-2, 9, (n, m)), "rates": rng.integers(0, 4, m) / 4}
        if draw(st.booleans()):
            order.sort()
            options["k"] = None
        options["precedence"] = [
            pair for pair in itertools.combinations(order, 2) if rng.random() < 0.25
        ]
    for end, place in [("start", 0), ("end", -1)][:m]:
        node = rng.choice(np.flatnonzero(np.equal(cluster, order[place]))).item()
        options |= {end: node} if draw(st.booleans()) else {f"{end}_cluster": order[place]}
    spec |= {name: value for name, value in options.items() if draw(st.booleans())}
    if "k" in spec:
        counted = m - any(name.startswith("start") for name in spec)
        spec["k"] = rng.integers(1, 5, counted) if draw(st.booleans()) else int(rng.integers(1, 5))
    return spec


def solved(spec, **options):
    """The result, checked against the definitions; None if there is proved to be no route."""
    try:
        result = tourq.solve(tourq.Problem(**spec), **options)
    except tourq.NoRouteError as error:
        assert error.proved and "none exists" in str(error)
        return None
    assert result.cost == pytest.approx(route_cost(spec, result.tour), rel=1e-14, abs=1e-9)
    return result


def cli(*arguments, expect=0, **options):
    """Run a command in this process, which saves a second of imports."""
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False, **options)
    assert done.exit_code == expect, done.stderr
    return done


def cli_process(*arguments, expect=0, **options):
    """Run a command as a shell does."""
    done = subprocess.run([*TOURQ, *map(str, arguments)], capture_output=True, text=True, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == expect, done.stderr
    return done


def cli_json(*arguments, **options):
    return json.loads(cli(*arguments, "--json", **options).stdout)


def loosely_ordered(n, seed=0, **ends):
    """Random costs, with one in a hundred pairs of nodes in a fixed order."""
    pairs = np.argwhere(np.triu(np.random.default_rng(seed).random((n, n)) < 0.01, 1))
    return tourq.Problem(random_matrix(n, seed), precedence=pairs, **ends)
