"""A board on Ethernet: Etherbone and the packets, through one UDP socket."""

import contextlib
import secrets
import select
import socket
import time
from collections import deque
from collections.abc import Iterator, Sequence

from nefil.errors import DeviceError
from nefil.link import etherbone
from nefil.link.connection import Silent
from nefil.link.datagrams import BatchReader
from nefil.link.packets import WORD_MASK, Batch
from nefil.link.wire import SharedWire
from nefil_soc.links import ETHERBONE_MAGIC, ETHERBONE_WORDS

WANTED_BUFFER_BYTES = 64 << 20
_BUFFER_BYTES_PER_PACKET = 2304
"""What Linux charges a socket for a full packet."""
_SO_RCVBUFFORCE = 33
_GLANCE_S = 0.002


class UdpWire(SharedWire):
    def __init__(self, host: str, port: int, name: str) -> None:
        self.name, self.bus = name, self
        self._tag = secrets.randbits(32)
        self._overheard: deque[bytes] = deque(maxlen=1 << 16)
        self._reader: BatchReader | None = None
        with self._failures():
            family, _, _, _, place = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)[0]
            self._socket = socket.socket(family, socket.SOCK_DGRAM)
            self._socket.setblocking(False)
            for option in (socket.SO_RCVBUF, _SO_RCVBUFFORCE):  # The second needs privilege.
                with contextlib.suppress(OSError):
                    self._socket.setsockopt(socket.SOL_SOCKET, option, WANTED_BUFFER_BYTES)
            self._socket.connect(place)
        self.buffer_bytes = self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF)
        self.credit_packets = max(self.buffer_bytes // _BUFFER_BYTES_PER_PACKET // 2, 1)

    @contextlib.contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except BlockingIOError:
            pass  # As good as lost on the way, which the protocol mends.
        except OSError as error:
            raise DeviceError(
                f"cannot reach {self.name}: {error.strerror}. Check the address, and that the "
                "board is on or `nefil serve` is running."
            ) from error

    def pacing_advice(self) -> str | None:
        if self.buffer_bytes >= WANTED_BUFFER_BYTES // 2:
            return None
        return (
            f"The socket's buffer is only {self.buffer_bytes >> 10} KiB, so a short pause of this "
            f"computer loses frames. On Linux: sudo sysctl net.core.rmem_max={WANTED_BUFFER_BYTES}"
        )

    def send(self, packet: bytes) -> None:
        with self._failures():
            self._socket.send(packet)

    def receive(self, batch: Batch) -> int:
        count = min(len(self._overheard), len(batch.rows))
        for row in range(count):
            batch.put(row, self._overheard.popleft())
        if count or not select.select([self._socket], [], [], _GLANCE_S)[0]:
            return count
        if not self._reader or self._reader.batch is not batch:
            self._reader = BatchReader(self._socket, batch)
        with self._failures():
            return self._reader.read()
        return 0

    def post(self, address: int, word: int) -> None:
        self.send(*etherbone.write_requests(address, [word], 1))

    def write(self, address: int, words: Sequence[int]) -> None:
        """Etherbone does not confirm a write. A read after it keeps requests from piling up."""
        for request in etherbone.write_requests(address, words, ETHERBONE_WORDS):
            self.send(request)
            self.read(address, 1)

    def read(self, address: int, count: int) -> list[int]:
        words: list[int] = []
        for start in range(0, count, ETHERBONE_WORDS):
            words += self._read(address + 4 * start, min(count - start, ETHERBONE_WORDS))
        return words

    def _read(self, address: int, count: int) -> list[int]:
        self._tag = self._tag + 4 & WORD_MASK
        deadline_s = time.monotonic() + self.silence_s
        while time.monotonic() < deadline_s:
            self.send(etherbone.read_request(address, count, self._tag))
            for data in self._arrivals(self.retry_s):
                if not data.startswith(ETHERBONE_MAGIC):
                    self._overheard.append(data)
                elif (reply := etherbone.reply(data, count)) and reply[0] == self._tag:
                    return reply[1]
        raise Silent(self)

    def _arrivals(self, for_s: float) -> Iterator[bytes]:
        deadline_s = time.monotonic() + for_s
        while (left_s := deadline_s - time.monotonic()) > 0:
            data = b""
            if select.select([self._socket], [], [], left_s)[0]:
                with self._failures():
                    data = self._socket.recv(2048)
            if data:
                yield data

    def close(self) -> None:
        self._socket.close()
