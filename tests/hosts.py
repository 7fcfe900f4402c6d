"""Hosts on a private network, made of Linux namespaces. This machine's own network is untouched.

Each host is wired to a switch, at whose address the test's servers on loopback are relayed.
"""

import contextlib
import ctypes
import math
import shlex
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.gateways import slow_link
from tests.servers import system_program

SWITCH = "10.77.0.1"
_CLONE_NEWNET = 0x40000000


class Namespace:
    """A network and a set of mounts, which last as long as the process that holds them."""

    def __init__(self):
        self.holder = subprocess.Popen(
            ["unshare", "--net", "--mount", "sh", "-c", "echo; exec cat"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        self.holder.stdout.readline()
        self.enter = ["nsenter", f"--target={self.holder.pid}", "--net", "--mount", "--wd"]

    def run(self, *commands):
        for command in commands:
            name, *words = shlex.split(command)
            subprocess.run([*self.enter, system_program(name), *words], check=True)

    def listen(self, address, port):
        def in_a_thread_of_its_own():
            with open(f"/proc/{self.holder.pid}/ns/net") as namespace:
                assert ctypes.CDLL(None).setns(namespace.fileno(), _CLONE_NEWNET) == 0
            return socket.create_server((address, port))

        with ThreadPoolExecutor(1) as thread:
            return thread.submit(in_a_thread_of_its_own).result()

    def close(self):
        self.holder.communicate()


@contextlib.contextmanager
def network(count, ports, hidden_folders):
    """Yield hosts that reach these ports at `SWITCH`, and on which these folders are their own."""
    if not all(map(system_program, ("ip", "unshare", "nsenter"))):
        pytest.skip("ip, unshare or nsenter is not installed")
    trial = f"{system_program('ip')} link add name one type veth peer name two"
    trial += " && mount -t tmpfs none /mnt"
    if subprocess.run(["unshare", "--net", "--mount", "sh", "-c", trial]).returncode != 0:
        pytest.skip("this user may not make network namespaces")
    with contextlib.ExitStack() as stack:
        switch, *hosts = (
            stack.enter_context(contextlib.closing(Namespace())) for _ in range(count + 1)
        )
        switch.run("ip link set lo up", f"ip address add {SWITCH}/32 dev lo")
        for number, host in enumerate(hosts):
            address, port = f"10.77.0.{number + 2}", f"port{number}"
            switch.run(
                f"ip link add {port} type veth peer name cable netns {host.holder.pid}",
                f"ip link set {port} up",
                f"ip route add {address} dev {port}",
            )
            host.run(f"ip address add {address}/24 dev cable", "ip link set cable up")
            host.run(*(f"mount -t tmpfs none {shlex.quote(str(f))}" for f in hidden_folders))
        for port in ports:
            stack.enter_context(slow_link(port, math.inf, switch.listen(SWITCH, port)))
        yield hosts
