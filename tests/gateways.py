"""What can stand between tourq and its servers: PgBouncer, a slow link, and TLS."""

import contextlib
import os
import socket
import subprocess
import threading
import time
from pathlib import Path

import psycopg
import pytest

from tests.servers import PASSWORD, free_port, system_program, until


def program(name):
    """Find a program of the system. Without it a test skips, except in CI."""
    found = system_program(name)
    if found is None and not os.environ.get("CI"):
        pytest.skip(f"{name} is not installed")
    return Path(found)


@contextlib.contextmanager
def pgbouncer(postgres, mode):
    """Yield the port of a PgBouncer before this server."""
    executable, port = program("pgbouncer"), free_port()
    (postgres.folder / "users").write_text(f'"tourq" "{PASSWORD}"\n')
    (postgres.folder / "pgbouncer.ini").write_text(
        f"[databases]\n* = host=127.0.0.1 port={postgres.port}\n"
        f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
        f"auth_type = scram-sha-256\nauth_file = users\npool_mode = {mode}\n"
    )
    process = subprocess.Popen([executable, "--quiet", "pgbouncer.ini"], **postgres.account)

    def answers():
        url = postgres.url().replace(f":{postgres.port}/", f":{port}/")
        with contextlib.suppress(psycopg.OperationalError), psycopg.connect(url):
            return True

    try:
        until(answers)
        yield port
    finally:
        process.kill()
        process.wait()


@contextlib.contextmanager
def slow_link(server_port, bytes_per_second, listener=None):
    """Yield a port whose connections reach the server at this speed each way.

    It is on loopback, unless a listening socket is given.
    """

    def carry(source, target):
        with contextlib.suppress(OSError), source, target:
            while data := source.recv(1 << 15):
                time.sleep(len(data) / bytes_per_second)
                target.sendall(data)
            target.shutdown(socket.SHUT_RDWR)

    def accept(listener):
        with contextlib.suppress(OSError):
            while True:
                client, _ = listener.accept()
                server = socket.create_connection(("127.0.0.1", server_port))
                for each in (client, server):
                    each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                for ends in ((client, server), (server, client)):
                    threading.Thread(target=carry, args=ends, daemon=True).start()

    with listener or socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=accept, args=(listener,), daemon=True).start()
        yield listener.getsockname()[1]
        listener.shutdown(socket.SHUT_RDWR)


def certificates(folder):
    """Make an authority, its certificate for 127.0.0.1, and a second authority that signed none."""

    def make(name, *extensions, signer=()):
        files = ["-keyout", f"{name}.key", "-out", f"{name}.crt", "-subj", f"/CN={name}"]
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-days", "2"]
        added = [word for extension in extensions for word in ("-addext", extension)]
        command = [program("openssl"), "req", "-x509", *key, *files, *added, *signer]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)

    for authority in ("authority", "stranger"):
        make(authority, "keyUsage=keyCertSign")
    signer = ("-CA", "authority.crt", "-CAkey", "authority.key")
    make("server", "subjectAltName=IP:127.0.0.1", "basicConstraints=CA:FALSE", signer=signer)


@contextlib.contextmanager
def tls_proxy(folder, prefix, port):
    """Yield the address at which nginx serves that port, with TLS and under the prefix."""
    executable, own_port = program("nginx"), free_port()
    certificates(folder)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; events {{}} http {{ access_log off; "
        + "".join(f"{kind}_temp_path {folder}/{kind}; " for kind in kinds)
        + f"server {{ listen 127.0.0.1:{own_port} ssl; ssl_certificate {folder}/server.crt; "
        f"ssl_certificate_key {folder}/server.key; location / {{ return 404; }} "
        f"location {prefix} {{ proxy_pass http://127.0.0.1:{port}/; }} }} }}"
    )
    process = subprocess.Popen([executable, "-e", "stderr", "-c", folder / "nginx.conf"])
    try:
        until((folder / "pid").exists)
        yield f"https://127.0.0.1:{own_port}{prefix}"
    finally:
        process.kill()
        process.wait()
