"""Each core's reply to a command: a sample through the DSP, a sensor, a register or an echo."""

from typing import Any

from migen import READ_FIRST, Cat, If, Mux, Replicate, Signal

from nefil_gateware.chips.rhd2000 import spec
from nefil_gateware.chips.rhd2000.commands import Commands
from nefil_gateware.dsp.pipeline import At, Pipeline, block_ram, signed
from nefil_gateware.register_file import RegisterFile, TablePort

_ADDRESSES = 64
_FILTER_BITS = spec.WORD_BITS + spec.DSP_FRACTION_BITS
_MOST = (1 << spec.WORD_BITS - 1) - 1


class Replies(Pipeline):
    """The cores take turns, a clock each. One beyond the channels that run gives zeros.

    Ports
    -----
    samples : in, this frame's codes, by channel.
    words : out, 16 a core, ``latency`` clocks after the commands' ``done``.
    """

    def __init__(
        self,
        design: spec.Rhd2000,
        registers: RegisterFile,
        commands: Commands,
        samples: TablePort,
        cores: int,
    ) -> None:
        super().__init__()
        self._design, self._commands, decoded = design, commands, commands.decoded
        self.words = [Signal(spec.WORD_BITS, name="reply") for _ in range(cores)]

        valid, core = At(Signal(), 0), At(Signal(max=max(cores, 2)), 0)
        self.sync += If(commands.done, valid.signal.eq(1), core.signal.eq(0)).Elif(
            valid.signal, valid.signal.eq(core.signal != cores - 1), core.signal.eq(core.signal + 1)
        )
        second = self.wire(lambda c: c[0] if design.cores > 1 else 0, core, shape=1)
        channel = self.wire(lambda c: Cat(decoded.channel, c), core)
        stored = self._register(second)
        place = self.wire(
            lambda s: decoded.channel[:3] ^ Replicate(s & ~registers["power_ascends"], 3), second
        )
        powered = self.wire(lambda r, p: r >> p, stored, place, shape=1)
        code = self.reg(
            lambda x, on: Mux(on, x, 0),
            self.read(samples, channel),
            powered,
            shape=signed(spec.WORD_BITS),
        )
        sample = self._formatted(code, self._filtered(code, valid, channel, cores))

        sensors, kind = registers.table("sensor_codes"), decoded.command[14:]
        self.comb += sensors.adr.eq(decoded.reading)

        def other(register: Signal, is_second: Signal) -> Any:
            by_kind = Mux(
                kind[1],
                Mux(kind[0], register, Cat(decoded.command[:8], Replicate(1, 8))),
                Mux(decoded.senses & ~is_second, sensors.dat_r, 0),
            )
            return Mux(decoded.heeded, by_kind, Cat(Replicate(0, 15), ~commands.registers[4][6]))

        reply = self.reg(
            lambda s, r, b, runs: Mux(runs, Mux(decoded.amplifier, s, other(r, b)), 0),
            sample,
            stored,
            second,
            self.wire(lambda c: c < registers["channels"][5:], core),
            shape=spec.WORD_BITS,
        )
        self.sync += If(
            self.at(valid, reply.clock), Cat(*self.words).eq(Cat(*self.words[1:], reply.signal))
        )
        self.latency = reply.clock + cores + 1

    def _register(self, second: At) -> At:
        """The one that a READ names, or that powers a CONVERT's amplifier. Where an RHD2164's two
        streams differ, one of them is read from a second page."""
        commands, decoded = self._commands, self._commands.decoded
        contents = [self._design.rom.get(n, 0) for n in range(2 * _ADDRESSES)]
        contents[_ADDRESSES + spec.MARKER_REGISTER] = spec.MARKERS[1]
        memory = block_ram(8, len(contents), "chip_registers", contents)
        self.specials += (writer := memory.get_port(write_capable=True, mode=READ_FIRST))
        self.comb += [
            writer.adr.eq(commands.address),
            writer.dat_w.eq(commands.data),
            writer.we.eq(commands.write),
        ]
        number, own = decoded.command[8:14], spec.FIRST_POWER_REGISTER + spec.AMPLIFIERS // 8

        def address(b: Signal) -> Any:
            elsewhere = Mux(b, number == spec.MARKER_REGISTER, (number >= own) & (number < own + 4))
            power = spec.FIRST_POWER_REGISTER + Cat(decoded.channel[3:], b)
            return Mux(decoded.amplifier, power, Cat(number, elsewhere))

        return self.read(self._read_port(memory), self.wire(address, second, shape=7))

    def _filtered(self, code: At, valid: At, channel: At, cores: int) -> At:
        """y = x − s, and then s moves 2^-N of the way to x. H moves it all the way first."""
        decoded, fraction = self._commands.decoded, spec.DSP_FRACTION_BITS
        hurry, shift = decoded.command[0], Signal(4)
        self.sync += shift.eq(Mux(hurry, 0, self._commands.registers[4][:4]))
        converts = self.wire(lambda v: v & decoded.amplifier, valid)
        stored, store = self.state(
            "dsp", _FILTER_BITS, cores * spec.AMPLIFIERS, converts, channel, At(Signal(), 0)
        )
        mean = self.field(stored, 0, _FILTER_BITS, is_signed=True)
        excess = self.reg(lambda x, s: (x << fraction) - s, code, mean, shape=signed(33))
        step = self.reg(lambda e: e >> shift, excess, shape=signed(33))
        store(self.total([mean, step], signed(_FILTER_BITS)))
        halves = self.field(excess, fraction - 1, spec.WORD_BITS + 2, is_signed=True)
        rounded = self.reg(lambda h: Mux(hurry, 0, (h + 1) >> 1), halves, shape=signed(18))
        return self.saturate(rounded, spec.WORD_BITS)

    def _formatted(self, code: At, filtered: At) -> At:
        filters, absolute, twos = self._commands.registers[4][4:7]
        chosen = self.wire(lambda x, y: Mux(filters, y, x), code, filtered, shape=spec.WORD_BITS)
        size = self.reg(
            lambda x: Mux(absolute & x[-1], Mux(x[:-1] == 0, _MOST, ~x + 1), x),
            chosen,
            shape=spec.WORD_BITS,
        )
        return self.wire(lambda x: Cat(x[:-1], x[-1] ^ ~twos), size, shape=spec.WORD_BITS)
