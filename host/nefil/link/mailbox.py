"""Commands to the firmware."""

import secrets
import struct
import time
from collections.abc import Sequence
from dataclasses import dataclass

from nefil.errors import DeviceError
from nefil.link.connection import Connection
from nefil.link.lease import RUN_ADDRESS, busy, vacant_run
from nefil.link.packets import WORD_MASK
from nefil_firmware import protocol
from nefil_firmware.protocol import Command, Identity, Mode, Status
from nefil_soc.build_spec import MAILBOX_BASE

_REQUEST = MAILBOX_BASE + 4 * protocol.REQUEST_AT
_REPLY = MAILBOX_BASE + 4 * protocol.REPLY_AT
_GLANCE_WORDS = protocol.REPLY_AT - protocol.RUN_AT + protocol.HEADER_WORDS + 1


class Refused(DeviceError):
    """The firmware would not carry out a command."""

    def __init__(self, device: str, what: str, status: int) -> None:
        reason = (
            protocol.STATUS_TEXT[Status(status)] if status in set(Status) else f"status {status}"
        )
        super().__init__(f"{device} refused {what}: {reason}.")
        self.status = status


@dataclass(frozen=True)
class DeviceIdentity:
    build_id: str
    map_checksum: int
    clock_hz: int
    description: str


class Mailbox:
    def __init__(self, connection: Connection) -> None:
        self._connection, self._bus, self._wire = connection, connection.bus, connection.wire
        self._sequence = secrets.randbits(31)
        self._contested: tuple[int, int] | None = None
        """During a claim, the run to be replaced and the new one."""

    def identity(self) -> DeviceIdentity:
        """It only reads, so it is safe on a device of any kind."""
        deadline_s = time.monotonic() + self._wire.silence_s / 2
        address = MAILBOX_BASE + 4 * protocol.IDENTITY_AT
        while (magic := self._bus.read(address, 1)[0]) != protocol.MAGIC:
            # The firmware may still be starting.
            if magic or time.monotonic() > deadline_s:
                raise DeviceError(
                    f"{self._wire.name} answers, but not as nefil does (it reads {magic:#010x}). "
                    "Load a nefil bitstream with `nefil flash`."
                )
        words = self._bus.read(address, protocol.IDENTITY_WORDS)
        text = struct.pack(f"<{len(words)}I", *words)[4 * Identity.DESCRIPTION :].partition(b"\0")[
            0
        ]
        return DeviceIdentity(
            f"{words[Identity.BUILD_ID + 1]:08x}{words[Identity.BUILD_ID]:08x}",
            words[Identity.MAP_CHECKSUM],
            words[Identity.CLOCK_HZ],
            text.decode(errors="replace"),
        )

    def claim(self, mode: Mode) -> int:
        """Resets the device for a new run, unless another host has it. Returns the run's id."""
        replaced = self._connection.run_id or vacant_run(self._wire, self._bus)
        run_id = secrets.randbelow(WORD_MASK - 1) + 1
        self._contested, self._connection.run_id = (replaced, run_id), 0
        self.call(Command.RESET, [run_id, mode, replaced])
        self._contested, self._connection.run_id = None, run_id
        return run_id

    def call(self, command: Command, arguments: Sequence[int] = (), what: str = "") -> list[int]:
        self._sequence += 1
        body = [int(word) & WORD_MASK for word in arguments]
        header = [self._sequence, command, len(body)]
        request = [*header, protocol.checksum([*header, *body]), *body]
        deadline_s, sent_s = time.monotonic() + 1.5 * self._wire.silence_s, None
        while time.monotonic() < deadline_s:
            if sent_s is None or (not self._wire.lossless and self._overdue(sent_s)):
                # Writing the sequence number rings the doorbell, so it goes last.
                self._bus.write(_REQUEST + 4, request[1:])
                self._bus.write(_REQUEST, request[:1])
                sent_s = time.monotonic()
            reply = self._reply()
            if reply and reply[0] == Status.OK:
                return reply[1:]
            if reply and reply[0] != Status.DAMAGED:
                raise Refused(self._wire.name, what or command.name, reply[0])
            if self._connection.stream:
                self._connection.pump()
        raise DeviceError(
            f"the firmware of {self._wire.name} did not answer {command.name}. Reset the device."
        )

    def _overdue(self, sent_s: float) -> bool:
        return time.monotonic() - sent_s > 4 * self._wire.retry_s

    def _reply(self) -> list[int] | None:
        """The status and the values, once the whole reply to the last request is there."""
        run_id, *glance = self._bus.read(RUN_ADDRESS, _GLANCE_WORDS)
        self._connection.must_have_run(run_id)
        if self._contested and run_id not in (*self._contested, 0, WORD_MASK):
            raise busy(self._wire)
        sequence, status, count, checksum, *values = glance
        if sequence != self._sequence or count > protocol.MAX_REPLY_ARGUMENTS:
            return None
        if count > len(values):
            values = self._bus.read(_REPLY + 4 * protocol.HEADER_WORDS, count)
        whole = checksum == protocol.checksum([sequence, status, count, *values[:count]])
        return [status, *values[:count]] if whole else None
