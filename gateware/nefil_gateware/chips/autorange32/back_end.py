"""The chip's digital logic. It sees the converter's codes and nothing else of the front end.

code ─┬─► auto-ranging ──────────────┐
      ├─► CIC2 ─┬─► DC servo ─────► sum ─► dac
      │         └─► delta coder ─┐
      └──────────────────────────┴─► serial port
"""

from migen import READ_FIRST, C, Cat, If, Mux, Signal

from nefil_gateware.capture.word_port import WordSender
from nefil_gateware.chips.autorange32 import spec
from nefil_gateware.chips.autorange32.decimator import decimate
from nefil_gateware.chips.autorange32.ranging import auto_range
from nefil_gateware.chips.autorange32.schedule import Schedule
from nefil_gateware.chips.autorange32.servo import hand_over, servo
from nefil_gateware.dsp import sar, sar_spec
from nefil_gateware.dsp.pipeline import At, Pipeline, block_ram, signed


class BackEnd(Pipeline):
    """Channels come in order from the reset on, at least two clocks apart.

    Ports
    -----
    controls : in, by the names of ``spec.CONTROLS``. They change only while no code is in flight.
    sample : in, a conversion starts, and takes ``dac``.
    dac : out, 9 signed, for the next conversion. It follows ``sample`` by two clocks, and is ready
        for a channel ``loop_clocks`` after that channel's last code.
    valid, code : in, a conversion's result, 10 signed.
    strobe, frame, lines : out, the serial port, with a line for each of ``spec.LINES``.
    search_bits : out, 4, the bits that the search has yet to decide.
    search_missed : out, 32, the channels that its last window found out of range.
    """

    def __init__(self, line_bits: int) -> None:
        super().__init__()
        self.controls = controls = {r.name: Signal(r.bits, name=r.name) for r in spec.CONTROLS}
        self.sample, self.dac = Signal(), Signal(signed(spec.DAC_BITS))
        self.valid, self.code = Signal(), Signal(signed(sar_spec.CODE_BITS))
        self.search_missed = Signal(spec.CHANNELS)
        self.submodules.schedule = schedule = Schedule(self.valid, controls)
        self.submodules.port = port = WordSender(len(spec.LINES), line_bits)
        self.strobe, self.frame, self.lines = port.strobe, port.frame, port.lines
        self.search_bits = schedule.search_bits.signal

        code = At(self.code, 0)
        (applied, servo_code), store = schedule.state(self, "dac_codes", [spec.DAC_BITS] * 2)
        range_code = self.reg(lambda w, s: w - s, applied, servo_code, shape=signed(10))
        word = decimate(self, schedule, code)
        step = servo(self, schedule, controls, word, servo_code)
        ranged = auto_range(self, schedule, controls, code, range_code)
        # Only the limited sum is kept, so the ranging code cannot wind up behind the limit.
        following = sar.limited(self, self.total([step.code, ranged], signed(10)), spec.DAC_LIMIT)
        self.loop_clocks = (
            store(following, hand_over(self, schedule, controls, step.code, ranged)) + 1
        )
        self._drive_dac(following)

        judged = self.wire(
            lambda v, closes, left: v & closes & (left == 1),
            schedule.valid,
            schedule.closes,
            schedule.search_bits,
            shape=1,
        )
        self.sync += If(
            self.at(judged, step.far.clock),
            self.search_missed.eq(Cat(self.search_missed[1:], step.far.signal)),
        )

        sends = self.wire(lambda dumps: dumps | controls["full_rate"], schedule.dumps, shape=1)
        flags = self._flags(sends, code, range_code)
        record = [
            self.reg(Mux, controls["full_rate"], code, self._coded(word), shape=signed(16)),
            self.wire(lambda f, w: Cat(f, C(0, 5), w), flags, applied, shape=16),
            self.wire(lambda n, s: Cat(n, C(0, 3), s), schedule.search_bits, servo_code, shape=16),
            step.reading,
        ]
        sent = max(each.clock for each in record)
        first = self.wire(lambda channel: channel == 0, schedule.channel, shape=1)
        self.comb += [
            port.load.eq(self.at(schedule.valid, sent) & self.at(sends, sent)),
            port.first.eq(self.at(first, sent)),
            *(p.eq(self.at(each, sent)) for p, each in zip(port.words, record, strict=True)),
        ]
        self.latency = max(sent + port.latency + 1, self.loop_clocks)

    def _drive_dac(self, following: At) -> None:
        memory = block_ram(spec.DAC_BITS, spec.CHANNELS, "dac_queue")
        writer = memory.get_port(write_capable=True, mode=READ_FIRST)
        reader = memory.get_port(mode=READ_FIRST)
        self.specials += memory, writer, reader
        written = Signal()
        self.sync += If(
            self.sample,
            reader.adr.eq(reader.adr + 1),
            If(reader.adr == spec.CHANNELS - 1, written.eq(1)),
        )
        self.sync += If(writer.we, writer.adr.eq(writer.adr + 1))
        self.comb += [
            writer.we.eq(self.at(self.schedule.valid, following.clock)),
            writer.dat_w.eq(following.signal),
            self.dac.eq(Mux(written, reader.dat_r, 0)),
        ]

    def _coded(self, word: At) -> At:
        """Neighbours come with opposite signs, so their sum is their difference."""
        before = Signal.like(word.signal)
        last = self.wire(lambda c: c == spec.CHANNELS - 1, self.schedule.channel, shape=1)
        self.sync += If(
            self.at(self.schedule.valid, word.clock),
            before.eq(Mux(self.controls["delta"] & ~self.at(last, word.clock), word.signal, 0)),
        )
        return self.reg(lambda w: w + before, word, shape=signed(15))

    def _flags(self, sends: At, code: At, range_code: At) -> At:
        """``spec.CLIPPED`` and ``spec.RANGED``, gathered since the channel's last record."""
        [before], store = self.schedule.state(self, "flags", [2])
        flags = self.reg(
            lambda old, rail, r: old[:2] | Cat(rail, r != 0),
            before,
            sar.at_rail(self, code),
            range_code,
            shape=2,
        )
        store(self.reg(lambda f, sent: Mux(sent, 0, f), flags, sends, shape=2))
        return flags
