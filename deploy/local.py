"""`make cluster`: Redis, a scheduler, two workers and the pages, as processes on this machine.

It keeps its jobs in SQLite, and listens only on loopback. Ctrl-C ends every process.
"""

import argparse
import os
import secrets
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

TOURQ = (sys.executable, "-m", "tourq")
WORKERS = 2
SECONDS_TO_START = 20
SECONDS_TO_STOP = 15
KEPT_SETTINGS = ("TOURQ_CACHE_DIR", "TOURQ_CACHE_MB", "TOURQ_LEASE_SECONDS", "TOURQ_TOKEN")
"""Any other setting might lead these services to another cluster's database."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=8000, help="the port of the pages")
    parser.add_argument("--folder", type=Path, default=Path(".cluster"), help="where jobs are kept")
    arguments = parser.parse_args()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        run(arguments.folder.absolute(), arguments.port)


def run(folder: Path, web_port: int) -> None:
    redis = shutil.which("redis-server") or shutil.which("redis-server", path=sys.prefix + "/bin")
    if redis is None:
        sys.exit("this needs redis-server: install it with apt, brew or conda")
    redis_port, password = free_port(), secrets.token_hex(16)
    for name in [name for name in os.environ if name.startswith("TOURQ_")]:
        if name not in KEPT_SETTINGS:
            del os.environ[name]
    urls = {
        "TOURQ_DATABASE_URL": str(folder / "tourq.db"),
        "TOURQ_BROKER_URL": f"redis://:{password}@127.0.0.1:{redis_port}/0",
        "TOURQ_BLOB_URL": str(folder / "blobs"),
    }
    os.environ.update(urls)
    (folder / "blobs").mkdir(parents=True, exist_ok=True)
    exports = [f"export {name}={shlex.quote(url)}\n" for name, url in urls.items()]
    write_privately(folder / "settings", "".join(exports))
    for command in (["db", "upgrade"], ["compile"]):
        if subprocess.run([*TOURQ, *command]).returncode != 0:
            sys.exit(1)

    redis_settings = folder / "redis.conf"
    write_privately(
        redis_settings,
        f'bind 127.0.0.1\nport {redis_port}\nsave ""\nloglevel warning\nrequirepass {password}\n',
    )
    slots = max(1, (os.cpu_count() or 1) // WORKERS)
    commands = [["scheduler"], ["web", f"--port={web_port}", "--allow-sql"]]
    commands += [["worker", f"--concurrency={slots}"]] * WORKERS
    with ExitStack() as stack:
        brokers: list[subprocess.Popen[bytes]] = []
        services: list[subprocess.Popen[bytes]] = []
        stack.callback(stop, brokers)
        stack.callback(stop, services)  # They stop first, while Redis is still there.
        brokers.append(start([redis, str(redis_settings)]))
        wait_for(redis_port)
        for command in commands:
            services.append(start([*TOURQ, *command]))
        wait_for(web_port)
        print(
            f"The cluster is ready, with its pages at http://127.0.0.1:{web_port}.\n"
            f"To use it from another terminal, run: . {shlex.quote(str(folder / 'settings'))}",
            flush=True,
        )
        while all(process.poll() is None for process in brokers + services):
            time.sleep(0.2)
        sys.exit("a service has ended, so the others are stopped")


def write_privately(path: Path, text: str) -> None:
    """Other users of the machine must not read Redis's password."""
    path.touch(mode=0o600)
    path.write_text(text)


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def wait_for(port: int) -> None:
    """Return when something listens on the port. A service that fails says why by itself."""
    deadline = time.monotonic() + SECONDS_TO_START
    while time.monotonic() < deadline:
        with suppress(OSError), socket.create_connection(("127.0.0.1", port), timeout=1):
            return
        time.sleep(0.05)
    sys.exit(f"nothing listens on port {port} after {SECONDS_TO_START} s")


def start(command: list[str]) -> subprocess.Popen[bytes]:
    """Give it a process group of its own, so that Ctrl-C reaches it only in its turn."""
    return subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True)


def stop(processes: list[subprocess.Popen[bytes]]) -> None:
    """Let workers finish their tasks, unless that takes long or Ctrl-C comes again."""
    deadline = time.monotonic() + SECONDS_TO_STOP
    with suppress(KeyboardInterrupt, subprocess.TimeoutExpired):
        for process in processes:
            process.terminate()
        for process in processes:
            process.wait(max(0, deadline - time.monotonic()))
    for process in processes:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


if __name__ == "__main__":
    main()
