"""tiny8 from electrode to words.

voltage ─► front end ─► codes ─► back-end ─► pins ─► capture ─► words
"""

from migen import Cat, If, Module, Signal

from nefil_gateware.chip import ChipCore, Words
from nefil_gateware.dsp.pipeline import At, Pipeline, signed
from nefil_gateware.dsp.random import gaussian, uniform_pair
from nefil_gateware.dsp.tables import GAUSSIAN_SIGMA_BITS
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot
from nefil_gateware.spec import EmulatorSpec
from nefil_gateware.stimulus.spec import VOLTAGE_BITS
from tiny8.gateware.spec import ADC_BITS, NOISE_STREAM, SUM_BITS, WORD_BITS


class FrontEnd(Pipeline):
    """The analog part, as arithmetic: noise, gain and the ADC's decision, ``code``."""

    def __init__(self, registers: RegisterFile, slot: Slot, voltage: At) -> None:
        super().__init__()
        uniform, _ = uniform_pair(self, registers["seed"], NOISE_STREAM, slot.tick, slot.channel)
        normal = gaussian(self, uniform)
        noise = self.multiply(registers["amplifier_white"], normal, GAUSSIAN_SIGMA_BITS)
        noisy = self.total([voltage, noise])
        amplified = self.multiply(noisy, registers["gain"], VOLTAGE_BITS - ADC_BITS)
        self.code = self.saturate(amplified, ADC_BITS)


class BackEnd(Pipeline):
    """The chip's digital logic: it adds up each channel's codes over a frame.

    Ports
    -----
    strobe : out, ``data`` holds a channel's sum.
    start : out, the channel is the first.
    data : out, ``WORD_BITS`` signed.
    """

    def __init__(self, slot: Slot, code: At) -> None:
        super().__init__()
        # A stored sum takes two clocks to read, so it is asked for that long before the code.
        valid, channel, phase = (
            self.late(each, code.clock - 2)
            for each in (slot.valid, slot.channel, self.field(slot.tick, 0, SUM_BITS))
        )
        restart = self.wire(lambda p: p == 0, phase)
        stored, store = self.state("sums", WORD_BITS, slot.channels, valid, channel, restart)
        before = self.field(stored, 0, WORD_BITS, is_signed=True)
        total = self.total([before, code], signed(WORD_BITS))
        store(total)

        done = self.wire(lambda v, p: v & (p == (1 << SUM_BITS) - 1), valid, phase)
        self.strobe, self.start = (self.at(each, total.clock) for each in (done, slot.first))
        self.data, self.latency = total.signal, total.clock


class Capture(Module):
    """The FPGA's side of the pins. It packs two channels into a word, and counts ``frames``."""

    LATENCY = 1

    def __init__(self, pins: dict[str, Signal], words: Words) -> None:
        self.frames = Signal(32)
        sample, even = Signal(signed(16)), Signal(16)
        is_odd, began = Signal(), Signal()
        self.comb += sample.eq(pins["data"])
        self.sync += [
            words.valid.eq(pins["strobe"] & is_odd),
            words.first.eq(began),
            words.frame.eq(self.frames),
            words.data.eq(Cat(even, sample)),
            If(
                pins["strobe"],
                is_odd.eq(~is_odd),
                even.eq(sample),
                began.eq(pins["start"]),
                If(began, self.frames.eq(self.frames + 1)),
            ),
        ]


class Tiny8Core(ChipCore):
    def __init__(
        self, spec: EmulatorSpec, registers: RegisterFile, slot: Slot, voltage: At
    ) -> None:
        super().__init__(spec, registers, slot, voltage)
        self.submodules.front_end = front_end = FrontEnd(registers, slot, voltage)
        self.submodules.back_end = back_end = BackEnd(slot, front_end.code)
        self.pins = {"strobe": back_end.strobe, "start": back_end.start, "data": back_end.data}
        self.submodules.capture = capture = Capture(self.pins, self.words)
        self.comb += [
            self.frame_words.eq(registers["channels"][1:]),
            registers["frames_captured"].eq(capture.frames),
        ]
        self.latency = back_end.latency + Capture.LATENCY
