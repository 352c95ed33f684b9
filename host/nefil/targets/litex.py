"""A board behind ``litex_server``, which offers only the bus: packets go through the window."""

import contextlib
import select
import socket
import struct
import threading
import time
from collections.abc import Iterator, Sequence

from nefil.errors import DeviceError
from nefil.link import etherbone, packets
from nefil.link.connection import Silent
from nefil.link.packets import Batch
from nefil.link.wire import SharedWire
from nefil_gateware.capture import spec
from nefil_soc.build_spec import WINDOW_BASE
from nefil_soc.links import ETHERBONE_WORDS, WINDOW_END_OFFSET

_MAGIC = struct.pack("<H", spec.MAGIC)


class LitexWire(SharedWire):
    """LiteX's own client answers a time-out with zeros, so this speaks to the server itself."""

    retry_s = 1.0
    replay_packets = 1
    credit_packets = 16

    def __init__(self, host: str, port: int, name: str) -> None:
        self.name, self.bus = name, self
        self._unparsed, self._owed_bytes = b"", 0
        self._sending = threading.Lock()
        with self._failures():
            self._socket = socket.create_connection((host, port), self.silence_s)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._socket.recv(128)  # The server names its own kind of link first.

    @contextlib.contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except TimeoutError:
            raise Silent(self) from None
        except OSError as error:
            raise DeviceError(
                f"cannot reach {self.name}: {error.strerror}. Start litex_server for the board."
            ) from error

    def _request(self, data: bytes) -> None:
        with self._sending, self._failures():
            self._socket.sendall(data)

    def _owed(self) -> bytes:
        """What is still to come of the last reply, or less if the server has hung up."""
        data = b""
        with self._failures():
            while self._owed_bytes:
                if not select.select([self._socket], [], [], self.silence_s)[0]:
                    raise TimeoutError
                if not (more := self._socket.recv(self._owed_bytes)):
                    break
                data, self._owed_bytes = data + more, self._owed_bytes - len(more)
        return data

    def post(self, address: int, word: int) -> None:
        self.write(address, [word])

    def write(self, address: int, words: Sequence[int]) -> None:
        self._request(b"".join(etherbone.write_requests(address, words, ETHERBONE_WORDS)))

    def read(self, address: int, count: int) -> list[int]:
        words: list[int] = []
        for start in range(0, count, ETHERBONE_WORDS):
            part = min(count - start, ETHERBONE_WORDS)
            # The server's replies have no tag, so one that was given up on must first be let pass.
            self._owed()
            self._request(etherbone.read_request(address + 4 * start, part))
            self._owed_bytes = etherbone.REPLY_HEADER_BYTES + 4 * part
            if not (reply := etherbone.reply(self._owed(), part)):
                raise DeviceError(f"{self.name} broke off, or is no litex_server. Start it again.")
            words += reply[1]
        return words

    def send(self, packet: bytes) -> None:
        *body, last = struct.unpack(f"<{len(packet) // 4}I", packet)
        self.write(WINDOW_BASE, body)
        self.write(WINDOW_BASE + WINDOW_END_OFFSET, [last])

    def receive(self, batch: Batch) -> int:
        [waiting] = self.read(WINDOW_BASE + WINDOW_END_OFFSET, 1)
        words = self.read(WINDOW_BASE, min(waiting, WINDOW_END_OFFSET // 4))
        if not words:
            time.sleep(0.002)
        self._unparsed += struct.pack(f"<{len(words)}I", *words)
        count = 0
        while count < len(batch.rows) and (packet := self._next_packet()):
            batch.put(count, packet)
            count += 1
        return count

    def _next_packet(self) -> bytes | None:
        """The window keeps no boundaries: a packet is what has a magic word and its CRC."""
        while len(self._unparsed) >= packets.EMPTY_BYTES:
            length = int.from_bytes(self._unparsed[:4], "little") >> spec.LENGTH_SHIFT
            size = packets.EMPTY_BYTES + 4 * length
            if self._unparsed.startswith(_MAGIC) and length <= spec.PAYLOAD_WORDS:
                if len(self._unparsed) < size:
                    break
                if packets.is_sound(packet := self._unparsed[:size]):
                    self._unparsed = self._unparsed[size:]
                    return packet
            self._unparsed = self._unparsed[4:]
        return None

    def close(self) -> None:
        self._socket.close()
