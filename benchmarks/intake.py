"""How fast the host takes in, decodes and stores 512 channels from a loopback sender.

python benchmarks/intake.py [SECONDS [SPEED]]

The sender stands in for a paced board, which no simulation is fast enough to be. It answers the
mailbox, and sends a frame whose word on each channel is the channel's number, SPEED times as fast
as real time. It never waits for the host, so a host that falls behind loses frames.
"""

import multiprocessing
import select
import socket
import struct
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

import nefil
from nefil.chip import find_chip
from nefil.link.packets import packet
from nefil.targets.fit import emulator_for
from nefil_firmware import protocol
from nefil_firmware.protocol import Command
from nefil_gateware.capture.spec import Kind
from nefil_soc.build_spec import MAILBOX_BASE, BuildSpec
from nefil_soc.headers import identity_words
from nefil_soc.links import ETHERBONE_MAGIC

CHANNELS = 512
SPEC = BuildSpec(emulator_for(find_chip("sigma512"), CHANNELS))


class Sender:
    def __init__(self, port: socket.socket, speed: float) -> None:
        self._port, self._rate_hz = port, SPEC.emulator.design.frame_rate_hz * speed
        self._mailbox = defaultdict(int, enumerate(identity_words(SPEC, 100e6)))
        self._first = self._frame = self._until = SPEC.emulator.design.bring_up_frames
        self._run_id, self._began_s = 0, 0.0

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
            sent, standing = self._frame - self._first, self._frame == self._until
            return packet(Kind.STATUS, self._run_id, sent, self._frame, standing)
        writes, reads = data[10:12]
        base, *words = struct.unpack_from(f">{1 + writes + reads}I", data, 12)
        if reads:
            found = [self._mailbox[(address - MAILBOX_BASE) // 4] for address in words]
            return data[:10] + struct.pack(f">2B{1 + reads}I", reads, 0, base, *found)
        self._mailbox.update(enumerate(words, (base - MAILBOX_BASE) // 4))
        if base == MAILBOX_BASE + 4 * protocol.REQUEST_AT:
            self._command()
        return None

    def serve(self) -> None:
        payload = np.arange(CHANNELS, dtype="<i2").tobytes()
        self._port.connect(self._port.recvfrom(1, socket.MSG_PEEK)[1])
        while True:
            if select.select([self._port], [], [], 0.0005)[0]:
                answer = self._answer(self._port.recv(2048))
                if answer:
                    self._port.send(answer)
            due = self._first + int((time.monotonic() - self._began_s) * self._rate_hz)
            for frame in range(self._frame, min(due, self._until, self._frame + 1000)):
                self._port.send(
                    packet(Kind.DATA, self._run_id, frame - self._first, frame, 0, payload)
                )
                self._frame += 1


def main(seconds: float = 30, speed: float = 1) -> int:
    port = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    port.bind(("127.0.0.1", 0))
    sender = multiprocessing.get_context("fork").Process(
        target=Sender(port, speed).serve, daemon=True
    )
    sender.start()
    scenario = nefil.Scenario("sigma512", channels=CHANNELS, seconds=seconds)
    target = f"udp://127.0.0.1:{port.getsockname()[1]}"
    with tempfile.TemporaryDirectory() as folder:
        began_cpu_s = time.process_time()
        result = nefil.run(scenario, target, Path(folder) / "run", paced=True, check=False)
        cpu_s = time.process_time() - began_cpu_s
        sender.kill()
        [stored] = Path(folder).rglob("continuous.dat")
        steps = np.memmap(stored, "<i2", "r").reshape(-1, CHANNELS)
        wanted = 4 * np.arange(CHANNELS)  # A sample's step is a quarter of a word's.
        wrong = sum(int((steps[n : n + 4096] != wanted).sum()) for n in range(0, len(steps), 4096))
    lost = sum(gap.count for gap in result.gaps)
    print(f"{len(steps)} samples of {CHANNELS} channels on disk, {lost} lost, {wrong} wrong")
    print(f"{result.realtime_factor:.2f}× real time")
    print(f"{cpu_s:.1f} s of CPU with start-up and report: {cpu_s * speed / seconds:.0%} of a core")
    return int(bool(lost or wrong))


if __name__ == "__main__":
    sys.exit(main(*map(float, sys.argv[1:3])))
