"""``nefil serve`` in a process of its own, and things to put between it and the host."""

import contextlib
import json
import os
import random
import select
import socket
import struct
import subprocess
import sys
import threading
import time
import tty
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from nefil.chip import find_chip
from nefil.link.packets import EMPTY_BYTES
from nefil.scenario import program_of
from nefil.targets.fit import emulator_for, stimulus_named
from nefil_gateware.capture.spec import Kind
from nefil_soc.build_spec import BuildSpec
from support.cli import NEFIL
from support.runs import SMALL, record

TOOLS = Path(sys.executable).parent
_TONES, _SOURCES = 2, "offset,noise,replay"
SERVED_BUILD = ("--channels", str(SMALL), "--tones", str(_TONES), "--sources", _SOURCES)


def served_spec(link):
    stimulus = stimulus_named(_TONES, _SOURCES)
    return BuildSpec(emulator_for(find_chip("sigma512"), SMALL, stimulus), options=(link,))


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
    """Drops, repeats and delays each a share of the datagrams, both ways. With ``damage`` it
    flips a bit in as many packets too; Etherbone has only the cable's checksum to rely on."""

    def __init__(self, share, seed, damage=False):
        self._share, self._random, self._held = share, random.Random(seed), {True: [], False: []}
        self.counts = {"drop": 0, "repeat": 0, "reorder": 0} | ({"damage": 0} if damage else {})

    def __call__(self, data, to_board):
        fates = [*self.counts, None]
        fate = fates[min(int(self._random.random() / self._share), len(self.counts))]
        if fate == "damage":
            if not data.startswith(b"Nf"):
                return [data]
            place = self._random.randrange(2, len(data))
            data = data[:place] + bytes([data[place] ^ 0x10]) + data[place + 1 :]
        if fate:
            self.counts[fate] += 1
        if fate == "reorder":
            self._held[to_board].append(data)
        if fate in ("drop", "reorder"):
            return []
        late, self._held[to_board] = self._held[to_board], []
        return [data] * (1 + (fate == "repeat")) + late


@contextlib.contextmanager
def serial_relay(target, tamper):
    """``tamper(data, to_board)`` gives the bytes to send in place of those that came."""
    near, far = os.openpty()
    tty.setraw(far)
    board = os.open(target.removeprefix("serial:"), os.O_RDWR | os.O_NOCTTY)

    def step():
        for port in select.select([near, board], [], [], 0.05)[0]:
            os.write(near if port == board else board, tamper(os.read(port, 4096), port == near))

    try:
        with in_background(step):
            yield f"serial:{os.ttyname(far)}"
    finally:
        for port in (near, far, board):
            os.close(port)


def assert_equals_the_model(scenario, target):
    recording = record(scenario, target)
    assert recording.gaps == []
    assert np.array_equal(recording.steps, record(scenario).steps)
    assert recording.microvolts.std() > 50


def is_data(packet):
    return packet.startswith(b"Nf") and packet[2] & 0xF == Kind.DATA


def sequence_of(packet):
    return struct.unpack_from("<I", packet, 8)[0]


def samples_in(packet, scenario):
    """Those that have a word in a data packet."""
    program = program_of(scenario)
    frame_words = program.chip.design.frame_words(program.running_channels)
    frame, offset = struct.unpack_from("<QI", packet, 12)
    first = frame * frame_words + offset
    frames = np.arange(first, first + (len(packet) - EMPTY_BYTES) // 4) // frame_words
    return set(((frames - program.zero_frame) // program.chip.frames_per_sample).tolist())


def csr_address(csr_csv, name):
    rows = [line.split(",") for line in Path(csr_csv).read_text().splitlines()]
    return next(int(row[2], 16) for row in rows if row[:2] == ["csr_register", name])


@contextlib.contextmanager
def litex_server(board, port):
    options = ("--uart-port", board.target.removeprefix("serial:"), "--bind-port", port)
    with process(TOOLS / "litex_server", "--uart", "--bind-ip", "127.0.0.1", *options) as server:
        while server.poll() is None:
            with (
                contextlib.suppress(OSError),
                socket.create_connection(("127.0.0.1", port)) as probe,
            ):
                probe.recv(128)
                break
            time.sleep(0.1)
        yield
