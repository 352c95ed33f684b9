"""What the commands do: the chip's registers, its calibration, and where the scans begin."""

from migen import Case, Cat, If, Module, Mux, Signal

from nefil_gateware.chips.rhd2000 import spec
from nefil_gateware.chips.rhd2000.spec import Fault

_ERRORS = (Fault.UNKNOWN_COMMANDS, Fault.IGNORED_COMMANDS, Fault.UNCALIBRATED_CONVERSIONS)


class Decoded:
    """A command and what it came to."""

    def __init__(self) -> None:
        self.command = Signal(spec.WORD_BITS, name="command")
        self.heeded = Signal(name="heeded")
        """A CONVERT, WRITE or READ outside a calibration."""
        self.amplifier, self.channel = Signal(name="amplifier"), Signal(5, name="channel")
        self.routine = Signal(name="routine")
        """A plain CONVERT of the amplifier after the last."""
        self.starts, self.completes = Signal(name="starts"), Signal(name="completes")
        """A scan's first conversion, and its 32nd."""
        self.late = Signal(name="late")
        """The scan under way came before its samples."""
        self.senses = Signal(name="senses")
        self.reading = Signal(max=len(spec.READINGS), name="reading")
        self.bits = Cat(*vars(self).values())


class Commands(Module):
    """The real chip's time is its master's. Here a scan is a frame of emulated time, however many
    words it has. One begins with a CONVERT of an amplifier at or below the one that began the last,
    or after 32 conversions. Its reset is the chip's power-up.

    Ports
    -----
    word, command : in, a pulse, and the word that ended.
    present : in, the next frame's samples are ready.
    take : out, a pulse: a scan begins on them.
    done : out, a pulse two clocks after ``word``, from which ``decoded`` holds.
    registers : out, 0 to 13.
    write, address, data : out, for the copy that READ uses.
    calibrated : out.
    faults : out, pulses.
    """

    def __init__(self, writable: int, seed: Signal) -> None:
        self.word, self.command, self.present = Signal(), Signal(spec.WORD_BITS), Signal()
        self.take, self.done, self.decoded = Signal(), Signal(), Decoded()
        self.registers = [Signal(8, name=f"r{n}") for n in range(spec.FIRST_POWER_REGISTER)]
        self.write, self.address, self.data = Signal(), Signal(5), Signal(8)
        self.calibrated = Signal()
        self.faults = {fault: Signal(name=fault.name.lower()) for fault in _ERRORS}

        out, deciding = self.decoded, Signal()
        command, asked = out.command, self.command[8:14]
        kind, number, low = command[14:], command[8:14], command[:8]
        wanted, following, anchor = Signal(5), Signal(5), Signal(5)
        converted = Signal(6, reset=spec.AMPLIFIERS)
        deaf, calibrated = Signal(max=spec.CALIBRATION_WORDS + 1), self.calibrated
        heeded, converts, writes, amplifier, starts, known = (Signal() for _ in range(6))
        self.comb += [
            following.eq(out.channel + 1),
            heeded.eq((deaf == 0) & (kind != spec.CALIBRATE >> 14)),
            converts.eq(kind == spec.CONVERT >> 14),
            writes.eq(kind == spec.WRITE >> 14),
            amplifier.eq(heeded & converts & (~number[5] | (number == spec.NEXT_AMPLIFIER))),
            starts.eq(amplifier & ((wanted <= anchor) | converted[-1])),
            self.take.eq(deciding & starts & self.present),
            Case(
                kind,
                {
                    spec.CONVERT >> 14: known.eq((low[1:] == 0) & _is_channel(number)),
                    spec.CALIBRATE >> 14: known.eq(_is_any(command, spec.CALIBRATE, spec.CLEAR)),
                    spec.WRITE >> 14: known.eq(1),
                    spec.READ >> 14: known.eq(low == 0),
                },
            ),
        ]
        errors = (~known, (deaf != 0) & (converts | writes), heeded & converts & ~calibrated)
        self.sync += [
            deciding.eq(self.word),
            self.done.eq(deciding),
            *(self.faults[f].eq(deciding & now) for f, now in zip(_ERRORS, errors, strict=True)),
            If(self.word, command.eq(self.command), wanted.eq(Mux(asked[5], following, asked))),
            If(
                deciding,
                out.heeded.eq(heeded),
                out.amplifier.eq(amplifier),
                out.routine.eq(amplifier & (command == following << 8)),
                out.starts.eq(starts),
                out.completes.eq(amplifier & ~starts & (converted == spec.AMPLIFIERS - 1)),
                If(amplifier, out.channel.eq(wanted), converted.eq(converted + 1)),
                If(starts, anchor.eq(wanted), converted.eq(1), out.late.eq(~self.present)),
                out.senses.eq(0),
                If(heeded & converts, self._sensing(number)),
                If(command == spec.CALIBRATE, deaf.eq(spec.CALIBRATION_WORDS), calibrated.eq(1))
                .Elif(deaf != 0, deaf.eq(deaf - 1))
                .Elif(command == spec.CLEAR, calibrated.eq(0)),
            ),
        ]
        self._store(deciding & heeded & writes & (number < writable), number, low, writable, seed)

    def _sensing(self, number: Signal) -> Case:
        r, out = self.registers, self.decoded
        enabled = {f"aux{n + 1}": r[9 + 2 * n][7] & ~r[8 + 2 * n][7] for n in range(3)}
        enabled |= {"supply": r[1][6], "temperature": r[3][2] & r[3][4]}
        readings = {name: spec.READINGS.index(name) for name in spec.READINGS[:-2]}
        readings["temperature"] = Mux(r[3][3], len(spec.READINGS) - 2, len(spec.READINGS) - 1)
        return Case(
            number,
            {
                channel: [out.senses.eq(enabled[name]), out.reading.eq(readings[name])]
                for name, channel in spec.SENSORS.items()
            },
        )

    def _store(
        self, wanted: Signal, number: Signal, value: Signal, writable: int, seed: Signal
    ) -> None:
        """After the reset every register is filled from a shift register that ``seed`` starts."""
        left, data = Signal(max=writable + 1, reset=writable), self.data
        feedback = data[7] ^ data[5] ^ data[4] ^ data[3]
        self.sync += [
            self.write.eq(wanted | (left != 0)),
            If(
                left != 0,
                left.eq(left - 1),
                self.address.eq(left - 1),
                data.eq(Mux(self.write, Cat(feedback, data), seed)),
            ).Else(self.address.eq(number), data.eq(value)),
            If(
                self.write,
                Case(self.address, {n: r.eq(data) for n, r in enumerate(self.registers)}),
            ),
        ]


def _is_any(value: Signal, *choices: int) -> Signal:
    return Cat(*(value == choice for choice in choices)) != 0


def _is_channel(number: Signal) -> Signal:
    return ~number[5] | _is_any(number, *spec.SENSORS.values(), spec.NEXT_AMPLIFIER)
