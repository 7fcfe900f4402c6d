import time

import tourq
from tests.support import random_matrix
from tourq_storage import instances
from tourq_workers.cluster import cache


def test_instances_are_fetched_once_and_the_cache_is_bounded(monkeypatch, tmp_path, client):
    fetched, parts = [], instances.parts
    monkeypatch.setattr(
        instances, "parts", lambda *where: fetched.append(where[1]) or parts(*where)
    )
    monkeypatch.setattr(cache, "cache_folder", lambda _: tmp_path)
    monkeypatch.setenv("TOURQ_CACHE_MB", "0.4")
    keys = []
    for seed in range(4):
        problem = tourq.Problem(random_matrix(200, seed))
        client.create(problem)
        keys.append(instances.digest(problem))
        for _ in range(2):
            assert (cache.fetch(client.database, keys[-1]).problem.matrix == problem.matrix).all()
        time.sleep(0.02)
    assert fetched == keys
    assert {path.stem for path in tmp_path.glob("*.instance")} == set(keys[2:])
