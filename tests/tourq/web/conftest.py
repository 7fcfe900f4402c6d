import socket
import threading

import pytest
import uvicorn

from tests.browser import TOKEN, chromium
from tests.servers import until
from tourq.web.app import create
from tourq.web.guard import Policy


@pytest.fixture
def server(client, monkeypatch):
    """The address of a real server on loopback. It is also in the environment, with its token."""
    app = create(client, Policy(TOKEN), client.database)
    running = uvicorn.Server(uvicorn.Config(app, log_config=None))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=running.run, args=([listener],))
        thread.start()
        until(lambda: running.started)
        address = f"http://127.0.0.1:{listener.getsockname()[1]}"
        monkeypatch.setenv("TOURQ_SERVER", address)
        monkeypatch.setenv("TOURQ_TOKEN", TOKEN)
        monkeypatch.setenv("TOURQ_DATABASE_URL", "not-a-database://")
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        yield address
        running.should_exit = True
        thread.join()


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running
