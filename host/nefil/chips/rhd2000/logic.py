"""The model of the chip's digital part: it answers any commands, a word at a time."""

import numpy as np

from nefil.chip import Registers
from nefil.model.kernel import i64, kernel, scalar, table
from nefil_gateware.chips.rhd2000 import spec

_DEAF, _CALIBRATED, _CHANNEL, _ANCHOR, _CONVERTED, _UNCALIBRATED = range(6)
_AMPLIFIERS, _CALIBRATE, _CLEAR = spec.AMPLIFIERS, spec.CALIBRATE, spec.CLEAR
_CALIBRATION_WORDS, _NEXT = spec.CALIBRATION_WORDS, spec.NEXT_AMPLIFIER
_POWER, _FRACTION = spec.FIRST_POWER_REGISTER, spec.DSP_FRACTION_BITS
_MARKER, _SECOND_MARKER = spec.MARKER_REGISTER, spec.MARKERS[1]


@kernel
def _sensed(chip: np.ndarray, sensors: np.ndarray, number: int) -> int:
    if 32 <= number <= 34:
        resistor = 8 + 2 * (number - 32)
        return sensors[number - 32] if chip[resistor + 1] >> 7 and not chip[resistor] >> 7 else 0
    if number == 48 and chip[1] & 0x40:
        return sensors[3]
    if number == 49 and chip[3] & 0x14 == 0x14:
        return sensors[4] if chip[3] & 0x08 else sensors[5]
    return 0


@kernel
def _sample(code: int, form: int, hurry: int, means: np.ndarray, channel: int) -> int:
    excess = (code << _FRACTION) - means[channel]
    means[channel] += excess if hurry else excess >> (form & 15)
    if form & 0x10:
        code = 0 if hurry else max(min((excess + (1 << _FRACTION - 1)) >> _FRACTION, 32767), -32768)
    if form & 0x20:
        code = min(abs(code), 32767)
    return code if form & 0x40 else code + 0x8000


@kernel
def _execute(
    commands: np.ndarray,
    build: tuple[int, int, int],
    chip: np.ndarray,
    state: np.ndarray,
    means: np.ndarray,
    sensors: np.ndarray,
    codes: np.ndarray,
    at_starts: np.ndarray,
    replies: np.ndarray,
) -> int:
    pair, writable, ascends = build
    scan = -1
    for n in range(len(commands)):
        command, reply = commands[n], replies[n]
        kind, number, low = command >> 14, command >> 8 & 63, command & 255
        if state[_DEAF] or kind == 1:
            reply[:] = 0 if chip[4] & 0x40 else 0x8000
            if command == _CALIBRATE:
                state[_DEAF], state[_CALIBRATED] = _CALIBRATION_WORDS, 1
            elif state[_DEAF]:
                state[_DEAF] -= 1
            elif command == _CLEAR:
                state[_CALIBRATED] = 0
        elif kind == 2:
            reply[:] = 0xFF00 | low
            if number < writable:
                chip[number] = low
        elif kind == 3:
            reply[:] = chip[number]
            if pair and number == _MARKER:
                reply[1::2] = _SECOND_MARKER
            if pair and _POWER + 4 <= number < writable:
                reply[::2] = 0
        elif _AMPLIFIERS <= number < _NEXT:
            state[_UNCALIBRATED] += 1 - state[_CALIBRATED]
            for core in range(len(reply)):
                reply[core] = 0 if core & pair else _sensed(chip, sensors, number)
        else:
            state[_UNCALIBRATED] += 1 - state[_CALIBRATED]
            place = (state[_CHANNEL] + 1) % _AMPLIFIERS if number == _NEXT else number
            if place <= state[_ANCHOR] or state[_CONVERTED] == _AMPLIFIERS:
                scan += 1
                state[_ANCHOR], state[_CONVERTED] = place, 0
                at_starts[scan] = chip[:_POWER]
            state[_CHANNEL] = place
            state[_CONVERTED] += 1
            for core in range(len(reply)):
                second, channel = core & pair, core * _AMPLIFIERS + place
                bit = 7 - place % 8 if second and not ascends else place % 8
                powered = chip[_POWER + 4 * second + place // 8] >> bit & 1
                reply[core] = _sample(
                    codes[scan, channel] * powered, chip[4], low & 1, means, channel
                )
    return scan + 1


class Logic:
    """The first CONVERT of an amplifier in each call must begin a scan."""

    def __init__(self, design: spec.Rhd2000, channels: int) -> None:
        self._design, self._means = design, np.zeros(channels, i64)
        self.chip = np.array([design.rom.get(number, 0) for number in range(64)], i64)
        self._state = np.zeros(_UNCALIBRATED + 1, i64)
        self._state[_CONVERTED] = _AMPLIFIERS

    def power_up(self, seed: int) -> None:
        """The DSP filters keep their state."""
        self._state[:], self._state[_CONVERTED] = 0, _AMPLIFIERS
        for register in reversed(range(self._design.writable_registers)):
            self.chip[register] = seed
            seed = seed << 1 & 0xFF | (seed & 0b1011_1000).bit_count() % 2

    @property
    def calibrated(self) -> bool:
        return bool(self._state[_CALIBRATED])

    @property
    def uncalibrated_conversions(self) -> int:
        return int(self._state[_UNCALIBRATED])

    def _run(
        self, registers: Registers, commands: np.ndarray, codes: np.ndarray, *kept: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        design = self._design
        build = (design.cores - 1, design.writable_registers, scalar(registers, "power_ascends"))
        sensors = table(registers, "sensor_codes", len(spec.READINGS))
        at_starts = np.empty((len(commands), _POWER), np.uint8)
        replies = np.empty((len(commands), codes.shape[1] // _AMPLIFIERS), np.uint16)
        scans = _execute(commands, build, *kept, self._means, sensors, codes, at_starts, replies)
        return at_starts[:scans].astype(i64), replies

    def foresee(self, registers: Registers, commands: np.ndarray) -> np.ndarray:
        """Registers 0 to 13, as each scan among these commands will find them."""
        nothing = np.empty((0, 0), np.int16)
        return self._run(registers, commands, nothing, self.chip.copy(), self._state.copy())[0]

    def answer(self, registers: Registers, commands: np.ndarray, codes: np.ndarray) -> np.ndarray:
        """Commands × cores, from the ADC's int16 codes, scans × channels."""
        return self._run(registers, commands, codes, self.chip, self._state)[1]
