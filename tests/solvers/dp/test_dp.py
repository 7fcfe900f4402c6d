import itertools
import math
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tourq
from tests.support import (
    INSTANCES,
    ROOT,
    brute_force,
    cli,
    needs_instances,
    random_matrix,
    references,
    solved,
    specs,
)
from tourq.generate import generate
from tourq_scheduler.engine import dispatch
from tourq_solvers.dp.compression import compressed, expanded
from tourq_solvers.dp.estimate import estimate
from tourq_solvers.dp.layers import Layer
from tourq_solvers.dp.sharding import shard_codes
from tourq_solvers.dp.values import value_type
from tourq_storage import jobs
from tourq_workers.context import Instance
from tourq_workers.runner import Runner

OPTIMA = {
    name: cost
    for name, (cost, status) in references("sop", "pcgtsp", "cutting", "shipyard").items()
    if status == "optimal"
}


@settings(max_examples=80)
@given(specs(), st.sampled_from([1, 5, 4000]))
@pytest.mark.slow
def test_against_brute_force_sharded_and_not(spec, shard_states):
    optimum, result = brute_force(spec), solved(spec, method="dp")
    sharded = solved(spec, method="dp", shard_states=shard_states)
    if optimum == math.inf:
        assert result is sharded is None
    else:
        assert result.optimal and result.lower_bound == result.cost
        assert result.cost == pytest.approx(optimum, rel=1e-14, abs=1e-9)
        assert sharded.tour == result.tour


@settings(max_examples=80)
@given(specs(), st.sampled_from([1, 3]), st.sampled_from([2, 4000]))
@pytest.mark.slow
def test_a_beam_doubles_up_to_a_proof(spec, width, shard_states):
    optimum = brute_force(spec)
    result = solved(spec, method="dp", beam=width, shard_states=shard_states)
    if optimum == math.inf:
        assert result is None
    else:
        assert result.optimal and result.cost == pytest.approx(optimum, rel=1e-14, abs=1e-9)


@pytest.mark.parametrize("shard_states", [300, None])
def test_a_beam_takes_what_is_too_large_and_keeps_to_its_width(client, shard_states):
    problem = tourq.Problem(random_matrix(40))
    options = {"beam": 100, "memory_limit": "1kB", "shard_states": shard_states}
    with pytest.raises(tourq.UnsupportedError, match="even a beam needs"):
        client.create(problem, method="dp", **options)
    result = client.create(problem, method="dp", **options | {"memory_limit": "14kB"}).run()
    assert (result.stats["beam_passes"], result.stats["beam_width"]) == (1, 100)
    assert result.lower_bound <= tourq.solve(problem).cost <= result.cost and not result.optimal
    widest = client.sql("SELECT max(states) AS states FROM dp_layers")[0]["states"]
    assert 100 <= widest <= 115


@pytest.mark.parametrize("as_matrix", [False, True])
@pytest.mark.parametrize("jump_after", [None, 63, 64, 199])
def test_values_are_narrow_only_if_the_moves_that_the_order_allows_are_short(as_matrix, jump_after):
    places = 15_000 * np.arange(201)
    if jump_after is not None:
        places[jump_after + 1 :] += 3 * 10**9
    rules = {"k": 2, "start": 0, "end": 200}
    if as_matrix:
        problem = tourq.Problem(abs(places[:, None] - places), **rules)
    else:
        problem = tourq.Problem(points=np.c_[places, 0 * places], metric="manhattan", **rules)
    assert problem.magnitude > 2**29
    assert (value_type(problem) is np.int32) == (jump_after is None)
    assert tourq.solve(problem, method="dp").cost == places[-1]


@given(st.integers(0, 99), st.integers(1, 400), st.integers(1, 3), st.booleans(), st.booleans())
def test_compression_loses_nothing(seed, rows, words, is_real, is_full):
    rng = np.random.default_rng(seed)
    before, some = rng.integers(-(2**63), 2**63, (2, rows, words))
    values = rng.integers(-(2**31), 2**31, rng.integers(1, 900), np.int32)
    layer = Layer(before, ~before if is_full else ~before & some, values / 7 if is_real else values)
    restored = expanded(compressed(layer), layer.values.dtype.type)
    assert all(map(np.array_equal, layer, restored))
    assert [array.dtype for array in restored] == [array.dtype for array in layer]


@pytest.mark.slow
def test_an_order_wider_than_one_word():
    """Two chains of 70 interleave; the classic grid recurrence gives the optimum."""
    costs, length = random_matrix(140), 70
    pairs = [(v, v + 1) for v in range(139) if v != length - 1]
    best = {(1, 0, 0): 0, (0, 1, length): 0}
    for a, b in itertools.product(range(length + 1), repeat=2):
        for last in {a - 1, length + b - 1}:
            for state in ((a + 1, b, a), (a, b + 1, length + b)):
                if (a, b, last) in best and max(state[:2]) <= length:
                    value = best[a, b, last] + costs[last, state[2]]
                    best[state] = min(best.get(state, math.inf), value)
    problem = tourq.Problem(costs, precedence=pairs, closed=False)
    for shard_states in (100, 10_000, None):
        result = tourq.solve(problem, method="dp", shard_states=shard_states)
        assert result.cost == min(best[length, length, last] for last in (69, 139))


def test_wide_layers_are_sharded_and_cleared_away(client):
    problem = tourq.Problem(random_matrix(15))
    result = client.create(problem, method="dp", shard_states=3000).run(workers=16)
    layers = client.sql("SELECT * FROM dp_layers ORDER BY layer")
    assert [row["sets"] for row in layers] == [math.comb(14, i) for i in range(15)]
    assert (
        result.stats["states"] == sum(row["states"] for row in layers) == estimate(problem).states
    )
    assert layers[1]["tasks"] == 1 and layers[8]["tasks"] >= 8
    (traffic,) = client.sql(
        "SELECT sum(bytes_read) AS read, sum(bytes_written) AS written "
        "FROM task_runs WHERE kind = 'dp.layers'"
    )
    assert traffic["read"] <= traffic["written"], "each piece is read by one task"
    assert client.sql("SELECT name FROM blobs") == []


def test_shards_are_equal_in_sparse_layers_too_and_fed_by_few_others():
    bits = 22
    codes = []
    for size in (8, 9, 11, 14):
        codes = shard_codes([size / bits] * bits, 32, codes)
        sets = np.flatnonzero(np.bitwise_count(np.arange(2**bits)) == size)
        shards = np.bitwise_xor.reduce([(sets >> bit & 1) * codes[bit] for bit in range(bits)])
        counts = np.bincount(shards, minlength=32)
        assert counts.max() <= 1.15 * counts.mean()
        assert len(set(codes)) == 6


def test_a_shard_is_committed_while_the_jobs_row_is_locked(postgres):
    with tourq.Client(postgres.new_database()) as client:
        job = client.create(random_matrix(15), method="dp", shard_states=3000)
        instance = Instance(job.problem())
        runner = Runner(client.database, "test", lambda key: instance)
        with client.database.write() as tx:
            (task,) = dispatch.issue(tx, job.id, 1)
            jobs.update(tx, job.id, status="running", ticking_since=time.time())
        with client.database.write() as tx:
            jobs.lock(tx, job.id)
            runner.run(task)
            jobs.lock(tx, job.id)  # This fails if the task waited until the lock timed out.
        assert client.sql("SELECT outcome FROM task_runs") == [{"outcome": "done"}]
        assert client.sql("SELECT 1 FROM dp_layers")


def test_type_one_has_the_papers_linear_size():
    small, large = (estimate(generate("corridor", n, p=3, k=6)) for n in (100, 1100))
    assert large.exact and large.sets - small.sets == 1000 * 2**5


def test_too_large_is_refused_with_the_estimate(client):
    with pytest.raises(tourq.UnsupportedError, match=r"7,784,628,225 states.*4 GB.*method='auto'"):
        client.create(random_matrix(30), method="dp")
    with pytest.raises(tourq.UnsupportedError, match=r"more than 1e\+30 states"):
        client.create(generate("points", 5000), method="dp")
    with pytest.raises(tourq.UnsupportedError, match=r"limit of 0\.001 GB"):
        client.create(random_matrix(18), method="dp", memory_limit="1MB")
    assert client.jobs() == []


@pytest.mark.slow
def test_a_sampled_count_of_a_long_order_is_near_the_exact_one(monkeypatch):
    rng = np.random.default_rng(1)
    n, width = 600, 34
    near = [(i, j) for i in range(n) for j in range(i + 1, min(n, i + 2 * width + 1))]
    pairs = [(i, j) for i, j in near if j - i >= width or rng.random() < 0.1]
    problem = tourq.Problem(points=rng.random((n, 2)), precedence=pairs, start=0, closed=False)
    sampled = estimate(problem)
    monkeypatch.setattr("tourq_solvers.dp.estimate._BUCKET_BUDGET", 10**10)
    exact = estimate(problem)
    assert exact.exact and not sampled.exact
    assert sampled.states == pytest.approx(exact.states, rel=0.2)


def test_a_time_limit_ends_it_without_a_route():
    with pytest.raises(tourq.NoRouteError, match="none found; the time limit") as caught:
        tourq.solve(random_matrix(24), method="dp", time_limit=0.2)
    assert not caught.value.proved


def test_no_route_is_proved_on_the_command_line(tmp_path):
    (tmp_path / "p").write_text('{"costs": [[0, 1, 1], [1, 0, null], [1, null, 0]]}')
    assert "none exists" in cli("solve", tmp_path / "p", "--method=dp", expect=1).stderr


@pytest.mark.parametrize(
    ("name", "kind", "n", "options"),
    [
        ("sheet", "sheet", 14, {"p": 8}),
        ("building", "building", 18, {"k": 6}),
        ("radiation", "radiation", 10, {}),
    ],
)
def test_the_examples_are_what_generate_makes(name, kind, n, options):
    example, made = tourq.read(ROOT / f"examples/{name}.json"), generate(kind, n, **options)
    assert np.array_equal(example.points, made.points)
    assert tourq.solve(example, method="dp").cost == tourq.solve(made, method="dp").cost


@needs_instances
@pytest.mark.parametrize("name", OPTIMA)
@pytest.mark.slow
def test_published_optima(name):
    result = tourq.solve(INSTANCES / name, method="dp")
    assert result.optimal and result.cost == pytest.approx(OPTIMA[name], abs=1e-6)
