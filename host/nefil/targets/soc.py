"""An SoC at the far end of a wire, simulated or real."""

import contextlib
import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from nefil.chip import Registers, find_chip
from nefil.errors import DeviceError, InputError, NefilError
from nefil.link.connection import Connection
from nefil.link.gatherer import Gatherer
from nefil.link.lease import Lease
from nefil.link.mailbox import DeviceIdentity, Mailbox, Refused
from nefil.link.packets import ahead
from nefil.link.stream import RunStream
from nefil.link.wire import SharedWire, Wire
from nefil.signals.program import Program
from nefil.targets.base import Frames, RunMode
from nefil.targets.fit import check_fit
from nefil_firmware import protocol
from nefil_firmware.protocol import Command, Mode, Status
from nefil_soc.build_spec import BuildSpec

_WRITE_WORDS = protocol.MAX_REQUEST_ARGUMENTS - 3
_HORIZON_FRAMES = 1 << 30
"""The firmware's frame numbers wrap, so it is never told of one further ahead than this."""
_STALLED_S = 20.0
_BLOCKS_AHEAD = 4
"""Enough that neither the link's thread nor the run's waits out the other's every delay."""


def recognised(name: str, identity: DeviceIdentity) -> BuildSpec:
    """The device's build, if it is one that this nefil would make."""
    try:
        spec = BuildSpec.from_description(identity.description, lambda chip: find_chip(chip).design)
        ours = (spec.id, spec.emulator.registers.checksum)
    except (ValueError, KeyError, TypeError) as error:
        raise DeviceError(
            f"{name} holds build {identity.build_id}, which this nefil cannot read ({error}). "
            "Make one with `nefil build`, and load it with `nefil flash`."
        ) from error
    if ours != (identity.build_id, identity.map_checksum):
        raise DeviceError(
            f"{name} holds build {identity.build_id}, but this nefil makes {spec.id} from the same "
            f"parameters, so registers may differ. Run `nefil build {spec.emulator.design.name} "
            f"--board {spec.board}`, then `nefil flash`."
        )
    return spec


class SocTarget:
    is_model = False

    def __init__(self, wire: Wire) -> None:
        self.wire = wire
        self._connection = Connection(wire)
        self._mailbox = Mailbox(self._connection)
        self._gatherer = Gatherer(self._pump_until, lambda: self._arrived)
        self._failed = False
        self._lease: Lease | None = None
        self.build_id: str | None = None

    @property
    def _stream(self) -> RunStream:
        assert self._connection.stream
        return self._connection.stream

    def start(self, program: Program, mode: RunMode) -> int:
        self._gatherer.stop()
        identity = self._mailbox.identity()
        self.spec = recognised(self.wire.name, identity)
        self.build_id, self._map = self.spec.id, self.spec.emulator.registers
        check_fit(self.spec, program.chip.name, program.running_channels, program.registers)
        self._pace = self._pace_for(program, identity.clock_hz) if mode.paced else 0
        self._stalled_s = math.inf if mode.triggered else _STALLED_S

        acknowledged = not (self.wire.lossless or mode.paced)
        flags = Mode.ACKNOWLEDGED * acknowledged | Mode.TRIGGERED * mode.triggered
        run_id = self._mailbox.claim(Mode(flags))
        if isinstance(self.wire, SharedWire):
            self._lease = Lease(self.wire, run_id)
        self._written: dict[str, np.ndarray] = {}
        self.write(0, program.registers)
        self._connection.stream = RunStream(self.wire, run_id, program, acknowledged)
        # A device learns where to send from the first packet that reaches it.
        self._connection.wait(lambda: self._stream.answered, _STALLED_S)
        try:
            [first] = self._mailbox.call(Command.START)
        except Refused as refusal:
            if refusal.status != Status.CHIP:
                raise
            faults = [c.detail for c in program.chip.health(self.counters(), {}) if not c.passed]
            raise DeviceError(" ".join([str(refusal), *faults])) from refusal
        self._until = self._allowed = first
        return first

    def _pace_for(self, program: Program, clock_hz: int) -> int:
        rate_hz = program.chip.design.frame_rate_hz
        emulator = replace(self.spec.emulator, design=program.chip.design)
        speed = clock_hz / emulator.clocks_per_frame(program.running_channels) / rate_hz
        if speed < 1:
            raise InputError(
                f"{self.wire.name} emulates {program.channels} channels at {speed:.2g}× real time, "
                "so it cannot keep pace. Use fewer channels, or lock-step."
            )
        return round(rate_hz / clock_hz * 2**32)

    def write(self, frame: int, changes: Registers) -> None:
        self._gatherer.stop()
        check_fit(self.spec, self.spec.emulator.design.name, 0, changes)
        for name, values in changes.items():
            changed = np.flatnonzero(values != self._written.get(name, 0))
            self._written[name] = values
            while len(changed):
                span = changed[changed < changed[0] + _WRITE_WORDS]
                self._write_span(frame, name, int(span[0]), values[span[0] : span[-1] + 1].tolist())
                changed = changed[len(span) :]

    def _write_span(self, frame: int, name: str, index: int, values: list[int]) -> None:
        arguments = [frame, self._map.address(name), index, *values]
        while True:
            try:
                self._mailbox.call(Command.WRITE, arguments, f"a write to {name}")
                return
            except Refused as refusal:
                if refusal.status != Status.FULL:
                    raise
            # The queue empties when the chip stands at that frame.
            if self._allowed < frame:
                self.run_until(frame)
            self._connection.wait(lambda: self._arrived >= frame, self._stalled_s)

    @property
    def _arrived(self) -> int:
        return self._stream.frames.arrived

    def run_until(self, frame: int) -> None:
        self._gatherer.stop()
        self._until, self._allowed = frame, min(frame, self._arrived + _HORIZON_FRAMES)
        self._mailbox.call(Command.RUN, [self._allowed, self._pace])

    def halt(self) -> int:
        self._gatherer.stop()
        [frame] = self._mailbox.call(Command.STOP)
        self._until = self._allowed = self._arrived + ahead(frame, self._arrived)
        return self._until

    def _pump_until(self, done: Callable[[], bool]) -> None:
        try:
            self._connection.wait(done, self._stalled_s)
        except DeviceError:
            self._failed = True
            raise

    def gather(self, frames: int) -> None:
        first = self._stream.frames.next_frame
        for blocks in range(1, _BLOCKS_AHEAD + 1):
            self._gatherer.ask(min(first + blocks * frames, self._allowed))

    def receive(self, frames: int) -> Frames:
        if self._allowed < min(self._until, self._arrived + _HORIZON_FRAMES // 2):
            self.run_until(self._until)
        self._gatherer.wait_for(self._stream.frames.next_frame + frames)
        return self._stream.frames.take(frames)

    def read(self, name: str, index: int = 0) -> int:
        self._gatherer.stop()
        arguments = [self._map.address(name), index, 1]
        [word] = self._mailbox.call(Command.READ, arguments, f"a read of {name}")
        return ahead(word, 0) if self._map[name].signed else word

    def counters(self) -> Mapping[str, int]:
        names = [each.name for each in self._map if each.read_only and not each.private]
        return {name: self.read(name) for name in names}

    def close(self) -> None:
        self._gatherer.close()
        running, self._connection.stream = self._connection.stream, None
        # A dead board must not delay the news of its death.
        with contextlib.closing(self.wire), self.wire.impatient(0.5):
            if running and not self._failed:
                with contextlib.suppress(NefilError):
                    self._mailbox.call(Command.STOP)
            if self._lease:
                self._lease.close()
