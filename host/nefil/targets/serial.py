"""A board on a serial port. Its bus is reached by packets too, so all of it has a CRC."""

import contextlib
from collections import deque
from collections.abc import Iterator

import serial

from nefil.errors import DeviceError
from nefil.link.packets import MAX_WORDS, Batch
from nefil.link.wire import Wire
from nefil_soc import links

_END, _ESCAPE = bytes([links.SLIP_END]), bytes([links.SLIP_ESCAPE])
_ESCAPED_END = _ESCAPE + bytes([links.SLIP_ESCAPED_END])
_ESCAPED_ESCAPE = _ESCAPE + bytes([links.SLIP_ESCAPED_ESCAPE])
_LONGEST_BYTES = 2 * 4 * MAX_WORDS


class SerialWire(Wire):
    retry_s = 0.3
    replay_packets = 2
    credit_packets = 3
    """A terminal's driver is only sure to hold 4 KiB."""

    def __init__(self, device: str, baud: int, name: str) -> None:
        self.name = name
        self._partial, self._whole = b"", deque[bytes]()
        with self._failures():
            self._port = serial.Serial(
                device, baud, timeout=0.01, write_timeout=self.silence_s, exclusive=True
            )
            self._port.reset_input_buffer()

    @contextlib.contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError) as error:
            raise DeviceError(
                f"cannot use {self.name}: {error}. Check that the board is plugged in, that no "
                "other program holds the port, and that you may open it."
            ) from error

    def send(self, packet: bytes) -> None:
        escaped = packet.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(_END, _ESCAPED_END)
        with self._failures():
            self._port.write(2 * _END + escaped + _END)

    def receive(self, batch: Batch) -> int:
        # Bytes that trickle in mean that a packet is on its way, not that the line is idle.
        while not self._whole:
            with self._failures():
                data = self._port.read(max(self._port.in_waiting, 1))
            *ended, self._partial = (self._partial + data).split(_END)
            self._whole.extend(filter(None, ended))
            if len(self._partial) > _LONGEST_BYTES:
                self._partial = data = b""
            if not data or ended:
                break
        count = min(len(self._whole), len(batch.rows))
        for row in range(count):
            batch.put(
                row,
                self._whole.popleft().replace(_ESCAPED_END, _END).replace(_ESCAPED_ESCAPE, _ESCAPE),
            )
        return count

    def close(self) -> None:
        self._port.close()
