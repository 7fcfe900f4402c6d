import gc
import os

import pytest
from hypothesis import HealthCheck, settings

import tourq
from tests.gateways import program
from tests.rigged import RIGGED_METHOD
from tests.servers import S3, Cluster, Postgres
from tourq.export import tsplib
from tourq.generate import generate
from tourq_scheduler.methods import METHODS
from tourq_workers.kernels import compilation
from tourq_workers.settings import cores

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
gc.set_threshold(200_000)  # As on the command line: Numba leaves millions of objects to look at.


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        parameters = item.callspec.params.values() if hasattr(item, "callspec") else ()
        on_a_server = any(
            isinstance(value, str) and value in ("postgresql", "s3") for value in parameters
        )
        is_system_test = item.path.parent.name == "system"
        if is_system_test or on_a_server or {"postgres", "s3"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


def pytest_xdist_auto_num_workers():
    """The tests of faults mostly wait, so one more process than cores keeps the cores busy."""
    return cores() + 1


@pytest.fixture(scope="session", autouse=True)
def compiled():
    """Load the kernels from the cache, or compile them before anything waits for a worker."""
    compilation.load_all(print)


@pytest.fixture(autouse=True)
def own_settings(tmp_path, monkeypatch):
    """No test touches the user's database or cluster."""
    for name in [name for name in os.environ if name.startswith("TOURQ_")]:
        if name != "TOURQ_CACHE_DIR":
            monkeypatch.delenv(name)
    monkeypatch.setenv("TOURQ_DATABASE_URL", f"sqlite:///{tmp_path}/tourq.db")


@pytest.fixture(scope="session")
def postgres():
    server = Postgres()
    yield server
    server.remove()


@pytest.fixture(scope="session")
def s3_server(tmp_path_factory):
    server = S3(program("weed"), tmp_path_factory.mktemp("s3"))
    yield server
    server.stop()


@pytest.fixture
def s3(s3_server, monkeypatch):
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    for name, value in s3_server.environment.items():
        monkeypatch.setenv(name, value)
    return s3_server


@pytest.fixture
def client():
    with tourq.Client() as client:
        yield client


@pytest.fixture(params=["sqlite", "postgresql"])
def either(request):
    """An embedded client on each kind of database."""
    url = request.getfixturevalue("postgres").new_database() if request.param != "sqlite" else None
    with tourq.Client(url) as client:
        yield client


@pytest.fixture
def cluster(postgres, tmp_path):
    with Cluster(postgres, tmp_path, TOURQ_LEASE_SECONDS="2") as cluster:
        yield cluster


@pytest.fixture
def rigged(monkeypatch):
    monkeypatch.setitem(METHODS, "rigged", RIGGED_METHOD)


@pytest.fixture
def atsp(tmp_path):
    """A generated file of 60 nodes."""
    path = tmp_path / "sixty.atsp"
    with path.open("w") as file:
        tsplib.write(generate("uniform", 60, 1), file)
    return path


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "file").write_text(text)
        return tourq.read(tmp_path / "file")

    return read
