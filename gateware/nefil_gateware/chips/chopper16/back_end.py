"""The chip's digital logic. It sees the converter's codes and nothing else of the front end.

code ─► − residue ─► de-chop ─┬─► checker, sum ─► − fine ─┬─► spike band ─► serial port
                              │                           └─► offset filter ─► coarse, fine
                              ├─► booster's prediction ─► boost
                              └─► calibrator ─► trim, gains
"""

from typing import Any

from migen import READ_FIRST, C, Cat, If, Mux, Signal

from nefil_gateware.capture.word_port import WordSender
from nefil_gateware.chips.chopper16 import spec
from nefil_gateware.chips.chopper16.calibrator import Calibrator
from nefil_gateware.chips.chopper16.checker import checked_sum
from nefil_gateware.chips.chopper16.drive import Drive
from nefil_gateware.chips.chopper16.gather import HOLD_CLOCKS, Gather
from nefil_gateware.chips.chopper16.loop import Loop
from nefil_gateware.dsp import sar, sar_spec
from nefil_gateware.dsp.pipeline import At, Pipeline, block_ram, saturated, signed

_HELD = HOLD_CLOCKS - 1


class BackEnd(Pipeline):
    """Conversions come in order from the reset on: eight of channel 0, eight of channel 1, ...

    Ports
    -----
    controls : in, by the names of ``spec.CONTROLS``. They change only between frames.
    valid, code : in, a conversion's result, 10 signed.
    drive : out, for the next conversion, ``loop_clocks`` after ``valid``. It then holds.
    readings : out, by the names of ``spec.READINGS``.
    strobe, frame, lines : out, the serial port, with a line for each of ``spec.LINES``.
    """

    def __init__(self, deep: bool, line_bits: int) -> None:
        super().__init__()
        self.controls = controls = {
            r.name: Signal((r.bits, r.signed), name=r.name) for r in spec.CONTROLS
        }
        self.valid, self.code = Signal(), Signal(signed(sar_spec.CODE_BITS))
        self.drive = drive = Drive()
        self._coarse, self._boost = Signal.like(drive.coarse), Signal.like(drive.boost)

        self.submodules.loop = loop = Loop(deep)
        code, residue = At(self.code, 0), controls["residue"]
        sample = loop.wire(
            lambda r: Mux(drive.chop, residue - r, r - residue), code, shape=signed(11)
        )
        predicted = self._predicted(sample)
        valid, *conversion = (
            loop.at(each, predicted.clock)
            for each in (At(self.valid, 0), code, sample, sar.at_rail(loop, code))
        )
        self.loop_clocks = predicted.clock + 1
        self.submodules.slot = slot = Gather(valid, *conversion)
        self.submodules.calibrator = calibrator = Calibrator(controls, slot)
        self.readings = calibrator.readings

        boosts, next_boost = self._per_channel("boosts", spec.DAC_BITS)
        last_boost = Signal.like(self._boost)
        self.comb += [boosts.we.eq(slot.ends), boosts.dat_w.eq(predicted.signal)]
        self.sync += [
            If(valid, self._boost.eq(Mux(slot.ends, next_boost, predicted.signal))),
            If(slot.ends, last_boost.eq(self._boost)),
        ]
        self._switch()

        summed, dropped = checked_sum(self, controls, slot.samples)
        spikes, level = self._offset_filter(summed)
        self._send(spikes, level, dropped, At(last_boost, _HELD), line_bits)

    def _has(self, tasks: int) -> Any:
        return (self.controls["task"] & tasks) != 0

    def _predicted(self, sample: At) -> At:
        """The input as this conversion shows it, in the booster DAC's steps."""
        loop, controls = self.loop, self.controls
        # The DAC code has held since the conversion began, so this product is ready before it ends.
        fed_back = loop.multiply(At(self._coarse, 0), controls["weight"], 0).signal
        halves = loop.reg(lambda x: (x << 1) + fed_back, sample, shape=signed(21))
        shift = spec.INVERSE_UNITY_BITS - spec.FINE_BITS
        steps = loop.multiply(halves, controls["booster_inverse"], shift)
        half, mask = Signal(spec.FINE_BITS), Signal(spec.DAC_BITS)
        self.sync += [
            half.eq((C(1, spec.FINE_BITS + 1) << controls["booster_shift"]) >> 1),
            mask.eq(
                Mux(
                    controls["booster"] & self.drive.connected,
                    (1 << spec.DAC_BITS) - 1 << controls["booster_shift"],
                    0,
                )
            ),
        ]
        rounded = loop.wire(lambda s: s + half, steps, shape=signed(24))
        return loop.reg(
            lambda r: saturated(r, spec.DAC_BITS) & mask, rounded, shape=signed(spec.DAC_BITS)
        )

    def _per_channel(self, name: str, bits: int) -> tuple[Any, Signal]:
        """A port that takes a value for each channel in turn, and the next channel's value."""
        memory, slot = block_ram(bits, spec.CHANNELS, name), self.slot
        writer = memory.get_port(write_capable=True, mode=READ_FIRST)
        reader = memory.get_port(mode=READ_FIRST)
        self.specials += memory, writer, reader
        written, following = Signal(), Signal(signed(bits))
        self.comb += reader.adr.eq(slot.channel + 1)
        self.sync += [
            If(writer.we, writer.adr.eq(writer.adr + 1)),
            If(slot.channel == spec.CHANNELS - 1, written.eq(1)),
            following.eq(Mux(written, reader.dat_r, 0)),
        ]
        return writer, following

    def _switch(self) -> None:
        drive, controls, slot = self.drive, self.controls, self.slot
        dither = Signal(signed(2))
        through_coarse = self._has(spec.GAIN) & controls["dither_chopped"]
        through_trim = self._has(spec.GAIN) & ~controls["dither_chopped"]
        offset = Mux(self._has(spec.OFFSET), self.calibrator.code, controls["offset_code"])
        self.comb += [
            dither.eq(Mux(slot.channel[0], -1, 1)),
            drive.connected.eq(controls["task"] == 0),
            drive.floating.eq(self._has(spec.BOOSTER)),
            drive.chop.eq(controls["chopper"] & slot.place[0]),
            drive.coarse.eq(Mux(drive.connected, self._coarse, Mux(through_coarse, -dither, 0))),
            drive.trim.eq(offset - Mux(through_trim, dither, 0)),
            drive.boost.eq(Mux(drive.floating, dither << spec.FINE_BITS, self._boost)),
        ]

    def _offset_filter(self, summed: At) -> tuple[At, Signal]:
        """The spike band, and the accumulator that was applied to the slot."""
        controls, slot, fraction = self.controls, self.slot, spec.FILTER_FRACTION_BITS
        levels, next_level = self._per_channel("levels", spec.FILTER_BITS)
        nearest, applied, level = (Signal(signed(spec.FILTER_BITS)) for _ in range(3))
        self.sync += [
            nearest.eq(next_level + (1 << fraction + spec.FINE_BITS - 1)),
            If(
                slot.ends,
                self._coarse.eq(nearest[fraction + spec.FINE_BITS :]),
                applied.eq(next_level),
                level.eq(applied),
            ),
        ]

        fine = self.field(At(level, summed.clock - 3), fraction, spec.FINE_BITS, is_signed=True)
        halves = self.multiply(fine, controls["weight"], 5)
        term = self.field(self.reg(lambda h: h + 1, halves, shape=signed(14)), 1, 13, True)
        signed_term = self.reg(
            lambda t: Mux(controls["fine"][0], -t, Mux(controls["fine"][1], t, 0)),
            term,
            shape=signed(14),
        )
        exact = self.total([summed, signed_term], signed(16))
        spikes = self.reg(
            lambda y: Mux(controls["whole_codes"], (y + 4) & 0xFFF8, y), exact, shape=signed(16)
        )

        wide = signed(spec.FILTER_BITS + 1)
        step = self.reg(lambda y: y << controls["feedback_shift"], spikes, shape=wide)
        grown = self.reg(lambda a, s: a + s, At(level, _HELD), step, shape=wide)
        following = sar.limited(self, grown, spec.FILTER_LIMIT)
        self.comb += [
            levels.we.eq(self.at(slot.done, following.clock)),
            levels.dat_w.eq(Mux(controls["feedback"] & self.drive.connected, following.signal, 0)),
        ]
        return spikes, level

    def _send(self, spikes: At, level: Signal, dropped: At, boost: At, line_bits: int) -> None:
        controls, slot, calibrator = self.controls, self.slot, self.calibrator
        self.submodules.port = port = WordSender(len(spec.LINES), line_bits)
        self.strobe, self.frame, self.lines = port.strobe, port.frame, port.lines

        def gain(task: int, name: str) -> Any:
            learnt = calibrator.weight.signal[spec.LMS_FRACTION_BITS - spec.WEIGHT_PROBE_BITS :]
            return Mux(self._has(task), learnt, controls[name] << spec.WEIGHT_PROBE_BITS)

        frozen = controls["offset_code"] << spec.OFFSET_PROBE_BITS
        probes = (
            level[-16:],
            Cat(level[-24:-16], self.at(dropped, _HELD), slot.clipped, controls["task"]),
            gain(spec.GAIN, "weight"),
            gain(spec.BOOSTER, "booster_weight"),
            Mux(self._has(spec.OFFSET), calibrator.integral.signal[-16:], frozen),
            controls["residue"],
            boost.signal[-16:],
        )
        # These wait in the port's own inputs for the spike band, which is less than a slot behind.
        first = port.first.eq(slot.channel == 1)
        kept = (word.eq(probe) for word, probe in zip(port.words[1:], probes, strict=True))
        self.sync += If(self.at(slot.done, _HELD), first, *kept)
        if not _HELD < spikes.clock <= _HELD + HOLD_CLOCKS:
            raise ValueError("a slot's probes would be gone before its spike band is ready")
        self.comb += [
            port.load.eq(self.at(slot.done, spikes.clock)),
            port.words[0].eq(spikes.signal),
        ]
        self.latency = self.loop_clocks + spikes.clock + port.latency + 4
