"""``nefil serve`` in a process of its own, and things to put between it and the host."""

import contextlib
import json
import random
import select
import socket
import subprocess
import threading
from types import SimpleNamespace

from support.cli import NEFIL
from support.runs import SMALL

SERVED_BUILD = ("--channels", str(SMALL), "--tones", "2", "--sources", "offset,noise,replay")


@contextlib.contextmanager
def process(*command, **options):
    child = subprocess.Popen([str(word) for word in command], **options)
    try:
        yield child
    finally:
        child.kill()
        child.wait()


@contextlib.contextmanager
def served(link):
    command = (*NEFIL, "serve", "sigma512", *SERVED_BUILD, "--link", link, "--json")
    with process(*command, stdout=subprocess.PIPE) as child, child.stdout:
        yield SimpleNamespace(**json.loads(child.stdout.readline()), process=child)


def loopback_socket(kind=socket.SOCK_DGRAM):
    port = socket.socket(socket.AF_INET, kind)
    port.bind(("127.0.0.1", 0))
    return port


def free_port(kind=socket.SOCK_DGRAM):
    with loopback_socket(kind) as port:
        return port.getsockname()[1]


def address_of(target):
    return "127.0.0.1", int(target.rpartition(":")[2])


@contextlib.contextmanager
def in_background(step):
    """Calls ``step`` over and over meanwhile."""
    stop = threading.Event()

    def loop():
        while not stop.is_set():
            step()

    thread = threading.Thread(target=loop, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


@contextlib.contextmanager
def relay(target, tamper):
    """A UDP relay. ``tamper(datagram, to_board)`` gives the datagrams to send in its place."""
    with loopback_socket() as near, loopback_socket() as far:
        host = []

        def step():
            for port in select.select([near, far], [], [], 0.05)[0]:
                data, sender = port.recvfrom(2048)
                if port is near:
                    host[:] = [sender]
                out, to = (far, address_of(target)) if port is near else (near, host[0])
                for datagram in tamper(data, port is near):
                    out.sendto(datagram, to)

        with in_background(step):
            yield f"udp://127.0.0.1:{near.getsockname()[1]}"


class Weather:
    """Drops, repeats and delays each a share of the datagrams, both ways."""

    def __init__(self, share, seed):
        self._share, self._random, self._held = share, random.Random(seed), {True: [], False: []}
        self.counts = {"drop": 0, "repeat": 0, "reorder": 0}

    def __call__(self, data, to_board):
        fate = [*self.counts, None][min(int(self._random.random() / self._share), 3)]
        if fate:
            self.counts[fate] += 1
        if fate == "reorder":
            self._held[to_board].append(data)
        if fate in ("drop", "reorder"):
            return []
        late, self._held[to_board] = self._held[to_board], []
        return [data] * (1 + (fate == "repeat")) + late
