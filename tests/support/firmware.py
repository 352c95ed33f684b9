"""The firmware compiled for this computer, with the address and undefined-behaviour sanitizers."""

import json
import re
import subprocess
from pathlib import Path
from types import SimpleNamespace

from nefil.chip import find_chip
from nefil.link.packets import WORD_MASK
from nefil.targets.fit import emulator_for
from nefil_firmware import protocol
from nefil_firmware.compiler import PORTABLE_SOURCES, SOURCES, write_headers
from nefil_soc.build_spec import BuildSpec
from nefil_soc.headers import build_header, header
from support.runs import SMALL

SPEC = BuildSpec(emulator_for(find_chip("sigma512"), SMALL))


def request(sequence, command, *arguments):
    head, body = [sequence & WORD_MASK, command, len(arguments)], [a & WORD_MASK for a in arguments]
    return [*head, protocol.checksum([*head, *body]), *body]


def compile_hosted(folder):
    sources = [Path(__file__).with_name("firmware.c"), *(SOURCES / n for n in PORTABLE_SOURCES)]
    names = {name for each in sources for name in re.findall(r"CSR_\w+", each.read_text())}
    csrs = {name: n for n, name in enumerate([*sorted(names - {"CSR_COUNT"}), "CSR_COUNT"])}
    write_headers(folder, {"build.h": build_header(SPEC, 1e6), "soc.h": header(csrs)})
    flags = ("-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-I", SOURCES)
    command = ["gcc", "-std=c11", *flags, "-I.", *sources, "-o", "hosted"]
    subprocess.run(command, cwd=folder, check=True)
    return folder / "hosted"


class Hosted:
    """``pokes`` grows by (frame, address, index, value) for each write that reaches a register."""

    def __init__(self, program):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self.process = subprocess.Popen([program], env={"ASAN_OPTIONS": "detect_leaks=0"}, **pipes)
        self.pokes, self.sequence = [], 0

    def _tell(self, letter, numbers):
        print(letter, *map(int, numbers), file=self.process.stdin, flush=True)
        line = self.process.stdout.readline()
        assert line.endswith("\n"), "the firmware crashed or hung: see its stderr"
        answer = SimpleNamespace(**json.loads(line))
        self.pokes += map(tuple, answer.pokes[:-1])
        return answer

    def post(self, words):
        return self._tell("m", words)

    def call(self, command, *arguments):
        """The status, and then the values."""
        self.sequence += 1
        sequence, status, count, checksum, *values = self.post(
            request(self.sequence, command, *arguments)
        ).reply
        assert sequence == self.sequence & WORD_MASK
        assert checksum == protocol.checksum([sequence, status, count, *values])
        return [status, *values]

    def type(self, keys):
        return self._tell("c", keys).said

    def wait(self, stride=1, turns=2000):
        """From now on ``stride`` frames pass with each read of a CSR. Returns the frame."""
        return self._tell("t", [stride, turns]).frame
