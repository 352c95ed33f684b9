"""A wire in use: it sorts what arrives, and offers the bus even where the wire has none."""

import contextlib
import math
import secrets
import struct
import time
from collections.abc import Callable, Sequence

from nefil.errors import DeviceError, StalledError
from nefil.link import packets
from nefil.link.backoff import Backoff
from nefil.link.lease import RUN_ADDRESS
from nefil.link.stream import RunStream
from nefil.link.wire import Bus, Wire
from nefil_gateware.capture.spec import BUS_READ_WORDS, HEADER_WORDS, PAYLOAD_WORDS, Field, Kind


class Silent(DeviceError):
    def __init__(self, wire: Wire) -> None:
        super().__init__(
            f"{wire.name} does not answer. Check its power and cable, that the address is its own, "
            "and that it holds a nefil bitstream (`nefil flash`)."
        )


class Connection:
    def __init__(self, wire: Wire) -> None:
        self.wire = wire
        self.bus: Bus = wire.bus or self
        self.run_id = 0
        """The run that this host has on the device, if any."""
        self.stream: RunStream | None = None
        self._batch = packets.Batch()
        self._tag = secrets.randbits(32)
        self._reply: list[int] | None = None

    def pump(self) -> None:
        """One look at the wire."""
        rows = self._batch.sound(self.wire.receive(self._batch))
        for row in rows[packets.kinds(rows) == Kind.BUS_REPLY]:
            # The tag keeps an answer that comes late from passing for a later question's.
            if row[Field.SEQUENCE] == self._tag:
                self._reply = row[HEADER_WORDS : HEADER_WORDS + packets.lengths(row)].tolist()
        if self.stream:
            self.stream.take_in(rows)
            self.stream.attend(idle=not len(rows))

    def must_have_run(self, found: int) -> None:
        """``found`` is what the device gives as its present run."""
        if self.run_id and found != self.run_id:
            causes = {
                0: "was reset",
                packets.WORD_MASK: "began to read all ones, as a dead bus or an empty FPGA does,",
            }
            cause = causes.get(found, "was taken by another host, to which this one seemed dead,")
            raise DeviceError(f"{self.wire.name} {cause} in the middle of the run.")

    def wait(self, done: Callable[[], bool], stalled_s: float) -> None:
        """Pumps a run until ``done``. It gives up if the device is silent, or gets nowhere."""
        assert self.stream
        began_s, doubted_s = time.monotonic(), -math.inf
        grace_s = self.wire.silence_s * 2 / 3
        while not done():
            self.pump()
            now_s, heard_s = time.monotonic(), max(self.stream.heard_s, began_s)
            # The grace starts with the doubt, so a host that stood still does not blame the device.
            if doubted_s > heard_s:
                if now_s - doubted_s > grace_s:
                    raise DeviceError(
                        f"{self.wire.name} stopped answering in the middle of the run."
                    )
            elif now_s - heard_s > self.wire.silence_s - grace_s:
                doubted_s = now_s
                with self.wire.impatient(grace_s), contextlib.suppress(Silent):
                    self.must_have_run(self.bus.read(RUN_ADDRESS, 1)[0])
            elif heard_s - max(self.stream.moved_s, began_s) > stalled_s:
                raise StalledError(
                    f"{self.wire.name} answers, but sent no data for {stalled_s:g} s."
                )

    def read(self, address: int, count: int) -> list[int]:
        words: list[int] = []
        for start in range(0, count, BUS_READ_WORDS):
            words += self._ask(
                Kind.BUS_READ, address + 4 * start, min(count - start, BUS_READ_WORDS)
            )
        return words

    def write(self, address: int, words: Sequence[int]) -> None:
        for start in range(0, len(words), PAYLOAD_WORDS):
            part = words[start : start + PAYLOAD_WORDS]
            self._ask(Kind.BUS_WRITE, address + 4 * start, 0, struct.pack(f"<{len(part)}I", *part))

    def _ask(self, kind: Kind, address: int, count: int, payload: bytes = b"") -> list[int]:
        self._tag, self._reply = self._tag + 1 & packets.WORD_MASK, None
        request = packets.packet(kind, 0, self._tag, address, count, payload)
        self.wire.send(request)
        deadline_s, backoff = time.monotonic() + self.wire.silence_s, Backoff(self.wire)
        while True:
            self.pump()
            if self._reply is not None and len(self._reply) == count:
                return self._reply
            if time.monotonic() > deadline_s:
                raise Silent(self.wire)
            if backoff.due():
                self.wire.send(request)
