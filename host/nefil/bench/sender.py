"""A stand-in for a board on loopback, since no simulation is fast enough to load the host.

It answers the mailbox, and sends frames whose word on each channel is the channel's number. With a
speed it never waits, as a paced board; with none it sends all that the host has credit for.
"""

import contextlib
import multiprocessing
import select
import socket
import struct
import time
from collections import defaultdict
from collections.abc import Iterator
from multiprocessing.synchronize import Event

import numpy as np

from nefil.chip import find_chip
from nefil.crc import crc32
from nefil.link import packets
from nefil.targets.fit import emulator_for
from nefil_firmware import protocol
from nefil_firmware.protocol import Command
from nefil_gateware.capture.spec import PAYLOAD_WORDS, Field, Kind
from nefil_soc.build_spec import MAILBOX_BASE, BuildSpec
from nefil_soc.headers import identity_words
from nefil_soc.links import ETHERBONE_MAGIC

CHANNELS = 2 * PAYLOAD_WORDS
"""A frame fills a packet."""
_UDP_SEGMENT, _BURST_PACKETS = 103, 60
"""Linux cuts one write into this many datagrams, which spares the sender most of its time."""
_CLOCK_HZ = 100e6


class _Sender:
    def __init__(self, port: socket.socket, chip: str, speed: float | None) -> None:
        spec = BuildSpec(emulator_for(find_chip(chip), CHANNELS))
        design = spec.emulator.design
        self._port, self._rate_hz = port, speed and design.frame_rate_hz * speed
        self._mailbox = defaultdict(int, enumerate(identity_words(spec, _CLOCK_HZ)))
        self._first = self._frame = self._until = self._credit = design.bring_up_frames
        self._run_id, self._began_s = 0, 0.0
        one = packets.packet(Kind.DATA, 0, 0, payload=np.arange(CHANNELS, dtype="<i2").tobytes())
        self._rows = np.tile(np.frombuffer(one, "<u4"), (_BURST_PACKETS, 1))
        self._bodies = [row[:-1].data for row in self._rows]
        self._burst = 1
        with contextlib.suppress(OSError):
            port.setsockopt(socket.IPPROTO_UDP, _UDP_SEGMENT, len(one))
            self._burst = _BURST_PACKETS

    def _command(self) -> None:
        request = [self._mailbox[protocol.REQUEST_AT + n] for n in range(protocol.HEADER_WORDS + 1)]
        sequence, command, *_, argument = request
        if command == Command.RESET:
            self._run_id = self._mailbox[protocol.RUN_AT] = argument
        if command == Command.RUN:
            self._until, self._began_s = argument, time.monotonic()
        header = [sequence, protocol.Status.OK, 1]
        values = [0 if command == Command.READ else self._frame]
        reply = [*header, protocol.checksum(header + values), *values]
        self._mailbox.update(enumerate(reply, protocol.REPLY_AT))

    def _answer(self, data: bytes) -> bytes | None:
        if not data.startswith(ETHERBONE_MAGIC):
            header = np.frombuffer(data, "<u4").tolist()
            self._credit = self._first + header[Field.SEQUENCE] + header[Field.OFFSET]
            sent, standing = self._frame - self._first, self._frame == self._until
            if self._rate_hz or standing:
                return packets.packet(Kind.STATUS, self._run_id, sent, self._frame, standing)
            return None
        writes, reads = data[10:12]
        base, *words = struct.unpack_from(f">{1 + writes + reads}I", data, 12)
        if reads:
            found = [self._mailbox[(address - MAILBOX_BASE) // 4] for address in words]
            return data[:10] + struct.pack(f">2B{1 + reads}I", reads, 0, base, *found)
        self._mailbox.update(enumerate(words, (base - MAILBOX_BASE) // 4))
        if base == MAILBOX_BASE + 4 * protocol.REQUEST_AT:
            self._command()
        return None

    def _due(self) -> int:
        if not self._rate_hz:
            return min(self._credit, self._until) - self._frame
        reached = self._first + int((time.monotonic() - self._began_s) * self._rate_hz)
        return min(reached, self._until) - self._frame

    def _send(self, count: int) -> None:
        rows, frames = self._rows[:count], np.arange(self._frame, self._frame + count)
        rows[:, Field.RUN], rows[:, Field.FRAME_LOW] = self._run_id, frames
        rows[:, Field.SEQUENCE] = frames - self._first
        rows[:, -1] = list(map(crc32, self._bodies[:count]))
        self._port.send(rows.data)
        self._frame += count

    def serve(self) -> None:
        self._port.connect(self._port.recvfrom(1, socket.MSG_PEEK)[1])
        while True:
            wait_s = 0.0005 * (self._due() < self._burst)
            if select.select([self._port], [], [], wait_s)[0] and (
                answer := self._answer(self._port.recv(2048))
            ):
                self._port.send(answer)
            if (due := self._due()) > 0:
                self._send(min(due, self._burst))


def _serve(port: socket.socket, chip: str, speed: float | None, ready: Event) -> None:
    sender = _Sender(port, chip, speed)
    ready.set()
    with contextlib.suppress(ConnectionError):
        sender.serve()


@contextlib.contextmanager
def sending(chip: str, speed: float | None = None) -> Iterator[str]:
    """Yields the target of a new sender, which serves one run."""
    context = multiprocessing.get_context("spawn")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as port:
        port.bind(("127.0.0.1", 0))
        ready = context.Event()
        process = context.Process(target=_serve, args=(port, chip, speed, ready), daemon=True)
        process.start()
        try:
            while process.is_alive() and not ready.wait(0.1):
                pass
            yield f"udp://127.0.0.1:{port.getsockname()[1]}"
        finally:
            process.kill()
            process.join()
