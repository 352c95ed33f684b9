"""A simulated board behind a UDP port or a pseudo-terminal."""

import contextlib
import os
import select
import socket
import tty
from typing import Protocol

import numpy as np

from nefil_soc.sim import frames
from nefil_soc.sim.simulator import Simulator

_TURN_CLOCKS = 4000
_BACKLOG_BYTES = 1 << 16
_MOST_CLIENTS = 1024


class Port(Protocol):
    def fileno(self) -> int: ...

    def exchange(self, simulator: Simulator) -> None:
        """Moves what is waiting, both ways, without blocking."""

    def close(self) -> None: ...


class UdpPort:
    """Each client appears to the board as another port of one host."""

    def __init__(self, address: str, port: int) -> None:
        family, _, _, _, place = socket.getaddrinfo(address, port, type=socket.SOCK_DGRAM)[0]
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        try:
            self._socket.bind(place)
        except OSError:
            self._socket.close()
            raise
        self._socket.setblocking(False)
        host, number = self._socket.getsockname()[:2]
        self.target = f"udp://[{host}]:{number}" if ":" in host else f"udp://{host}:{number}"
        self._ports: dict[object, int] = {}
        self._clients: dict[int, tuple[str, int]] = {}
        self._seen = 0
        self._rows, self._sizes = np.zeros((64, 1600), np.uint8), np.zeros(64, np.uint32)

    def fileno(self) -> int:
        return self._socket.fileno()

    def _port_of(self, client: tuple[str, int]) -> int:
        if client not in self._ports:
            port = 50_000 + self._seen % _MOST_CLIENTS
            self._ports.pop(self._clients.get(port), None)
            self._ports[client], self._clients[port] = port, client
            self._seen += 1
        return self._ports[client]

    def exchange(self, simulator: Simulator) -> None:
        with contextlib.suppress(BlockingIOError):
            # No faster than the cable takes them: the rest wait in the socket, or are lost there.
            while simulator.unsent < 8:
                payload, client = self._socket.recvfrom(frames.MAX_DATAGRAM_BYTES + 1)
                if len(payload) <= frames.MAX_DATAGRAM_BYTES:
                    simulator.send(frames.to_board(frames.Datagram(self._port_of(client), payload)))
        while count := simulator.receive(self._rows, self._sizes):
            for row, size in zip(self._rows[:count], self._sizes, strict=False):
                said = frames.from_board(row[:size].tobytes())
                if isinstance(said, bytes):
                    simulator.send(said)
                elif said and said.host_port in self._clients:
                    with contextlib.suppress(OSError):
                        self._socket.sendto(said.payload, self._clients[said.host_port])

    def close(self) -> None:
        self._socket.close()


class _Terminal:
    """Like a UART's driver, it drops what nobody reads."""

    def __init__(self) -> None:
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.path = os.ttyname(self._far)
        self._backlog = b""

    def fileno(self) -> int:
        return self._near

    def _read(self) -> bytes:
        try:
            return os.read(self._near, 1024)
        except BlockingIOError:
            return b""

    def _write(self, data: bytes) -> None:
        self._backlog = (self._backlog + data)[-_BACKLOG_BYTES:]
        with contextlib.suppress(BlockingIOError):
            self._backlog = self._backlog[os.write(self._near, self._backlog) :]

    def close(self) -> None:
        os.close(self._near)
        os.close(self._far)


class SerialPort(_Terminal):
    def __init__(self) -> None:
        super().__init__()
        self.target = f"serial:{self.path}"
        self._rows, self._sizes = np.zeros((4096, 1), np.uint8), np.zeros(4096, np.uint32)

    def exchange(self, simulator: Simulator) -> None:
        if simulator.unsent < 2:
            simulator.send(self._read())
        self._write(self._rows[: simulator.receive(self._rows, self._sizes)].tobytes())


class ConsolePort(_Terminal):
    def exchange(self, simulator: Simulator) -> None:
        simulator.type(self._read())
        self._write(simulator.printed())


def serve(simulator: Simulator, ports: list[Port]) -> None:
    """Until interrupted. A board that has nothing to do costs no CPU."""
    idle_turns = 0
    while True:
        for port in ports:
            port.exchange(simulator)
        # The turn after a busy one may still leave output, so it takes two idle ones to rest.
        idle_turns = 0 if simulator.run(_TURN_CLOCKS, 4096) else idle_turns + 1
        if idle_turns > 1 and select.select(ports, [], [], 0.2)[0]:
            idle_turns = 0
