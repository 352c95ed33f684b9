"""The firmware's messages on the two wires, for an exported chip that has no firmware."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np

from nefil.chip import Registers
from nefil.chips.sigma512.driver import SEQUENCE_START
from nefil.chips.sigma512.sequence import dac_codes
from nefil_gateware.chips.sigma512 import spec
from nefil_gateware.chips.sigma512.spec import Operation
from nefil_gateware.spec import Write

_MESSAGE_CLOCKS = 4 * (spec.MESSAGE_BITS + 3)
_MODULE_WORDS = spec.MODULE_CHANNELS // spec.PIXELS_PER_WORD
_FRAMES_AT_ONCE = 1 << 20

Message = tuple[Operation, int, int]


def _held(registers: Registers, module: int) -> dict[int, int]:
    """What a module should hold, by address."""
    pixels = registers.get("plating_pixels", np.zeros(0, int))[module * _MODULE_WORDS :]
    settings = [int(registers[name][module]) for name in spec.SETTING_NAMES]
    words = pixels[:_MODULE_WORDS].tolist()
    return dict(enumerate(settings)) | dict(enumerate(words, spec.PIXELS_ADDRESS))


def _round(registers: Registers, sent: dict[int, dict[int, int]]) -> Iterator[Message]:
    yield Operation.RECALL, 0, 0
    for module in range(spec.module_count(int(registers["channels"][0]))):
        old, sent[module] = sent.get(module, {}), _held(registers, module)
        for address in sorted(old | sent[module]):
            if (data := sent[module].get(address, 0)) != old.get(address, 0):
                yield Operation.WRITE, address, data
        yield Operation.PASS, 0, 0


def _messages(states: Mapping[int, Registers], frames: int) -> Iterator[tuple[int, Message]]:
    sent: dict[int, dict[int, int]] = {}
    code = 0
    for start, stop in pairwise([*states, frames]):
        registers = states[start]
        yield from ((start, message) for message in _round(registers, sent))
        playing = np.any(registers.get("sequence_wave", 0))
        for first in range(start, stop if playing else start + 1, _FRAMES_AT_ONCE):
            codes = np.zeros(1, int)
            if playing:
                span = np.arange(first, min(first + _FRAMES_AT_ONCE, stop))
                codes = dac_codes(registers, span - registers[SEQUENCE_START][0])
            for place in np.flatnonzero(np.diff(codes, prepend=code)).tolist():
                code = int(codes[place])
                word = abs(code) | (code < 0) << spec.DAC_BITS
                yield first + place, (Operation.BROADCAST, spec.DAC_ADDRESS, word)


def wire_writes(states: Mapping[int, Registers], frames: int) -> Iterator[Write]:
    for number, (frame, (operation, address, data)) in enumerate(_messages(states, frames), 1):
        message = (operation << spec.ADDRESS_BITS | address) << spec.DATA_BITS | data
        turn = number % 2 << spec.MESSAGE_BITS
        yield Write(frame, "wire_message", turn | message, clocks=_MESSAGE_CLOCKS)
