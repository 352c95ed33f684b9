"""A built runner as a child process, with its console on pipes and its link on a socket pair."""

import contextlib
import os
import select
import socket
import struct
import subprocess
import tempfile
from pathlib import Path

from nefil_soc.stock.build import CONFIG, PROGRAM

PROMPT = "nefil> "
_FRAME = struct.Struct("<3Q")
"""As in nefil_link.c: a packet's words, then the clocks and nanoseconds since the start."""
_ANSWER_S = 30.0
_LINE_BYTES = 1000


class RunnerEnded(ConnectionError):
    """The process is gone, or its firmware says nothing."""


class Runner:
    """It runs freely from the start, and has booted once made. Only this process can reach it."""

    def __init__(self, folder: Path) -> None:
        self.clocks, self.wall_s = 0, 0.0
        """When the latest packet left the SoC, by the runner's own count."""
        self._unparsed = bytearray()
        with contextlib.ExitStack() as held:
            # The runner looks for its files in the working folder, and writes a trace there.
            work = Path(held.enter_context(tempfile.TemporaryDirectory(prefix="nefil-litex-")))
            (work / "modules").symlink_to(folder)
            for needed in (folder / CONFIG, *folder.glob("*.init")):
                (work / needed.name).symlink_to(needed)
            self._link, theirs = socket.socketpair()
            held.enter_context(self._link)
            with theirs:
                self._process = subprocess.Popen(
                    [folder / PROGRAM],
                    cwd=work,
                    env=os.environ | {"NEFIL_LINK_FD": str(theirs.fileno())},
                    pass_fds=[theirs.fileno()],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.STDOUT,
                    bufsize=0,
                    start_new_session=True,
                )
            held.enter_context(self._process)
            held.callback(self._process.kill)
            # What is sent during the reset is lost, so this first answer may be spoilt.
            self.notices = self.ask("id").splitlines()[:-2]
            """What LiteX printed as it started."""
            self._held = held.pop_all()

    def ask(self, line: str) -> str:
        """Types a line at the console. Returns all that was printed up to the next prompt."""
        assert self._process.stdin and self._process.stdout
        # One line, since each end of a line brings a prompt, and no longer than the runner buffers.
        typed, printed = " ".join(line.split())[:_LINE_BYTES], b""
        with contextlib.suppress(BrokenPipeError):
            self._process.stdin.write(typed.encode("ascii", "replace") + b"\n")
        while not printed.endswith(b"\n" + PROMPT.encode()):
            ready, _, _ = select.select([self._process.stdout], [], [], _ANSWER_S)
            if not (more := ready and self._process.stdout.read(4096)):
                said = printed.decode(errors="replace").strip()
                raise RunnerEnded(f"LiteX's runner does not answer. It printed: {said!r}")
            printed += more
        return printed.decode(errors="replace").replace("\r", "").removesuffix("\n" + PROMPT)

    def send(self, packet: bytes) -> None:
        try:
            self._link.sendall(_FRAME.pack(len(packet) // 4, 0, 0) + packet)
        except OSError as error:
            raise RunnerEnded("LiteX's runner has ended.") from error

    def receive(self, most: int, wait_s: float) -> list[bytes]:
        packets = self._parse(most)
        if not packets and select.select([self._link], [], [], wait_s)[0]:
            more = b""
            with contextlib.suppress(ConnectionError):
                more = self._link.recv(1 << 20)
            if not more:
                raise RunnerEnded("LiteX's runner has ended.")
            self._unparsed += more
            packets = self._parse(most)
        return packets

    def _parse(self, most: int) -> list[bytes]:
        packets: list[bytes] = []
        while len(packets) < most and len(self._unparsed) >= _FRAME.size:
            words, clocks, wall_ns = _FRAME.unpack_from(self._unparsed)
            if len(self._unparsed) < (end := _FRAME.size + 4 * words):
                break
            packets.append(bytes(self._unparsed[_FRAME.size : end]))
            self.clocks, self.wall_s = clocks, wall_ns * 1e-9
            del self._unparsed[:end]
        return packets

    def close(self) -> None:
        self._held.close()
