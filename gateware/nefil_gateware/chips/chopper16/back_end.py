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
from nefil_gateware.chips.chopper16.gather import HOLD_CLOCKS, Gather, InTurn
from nefil_gateware.chips.chopper16.lane import Lane
from nefil_gateware.chips.chopper16.loop import Loop
from nefil_gateware.dsp import sar
from nefil_gateware.dsp.pipeline import At, Pipeline, block_ram, signed

_HELD = HOLD_CLOCKS - 1
_TWO_LANE_CUTS = (1,)
"""A register in front of the prediction's multiplier."""


class BackEnd(Pipeline):
    """Conversions come in order from the reset on: eight of channel 0, eight of channel 1, ...

    With two ``lanes``, each has a ``valid``, a ``code`` and a ``drive``. The first takes the even
    channels, and the second the odd ones, half a slot later. The ports below are the first's.

    Ports
    -----
    controls : in, by the names of ``spec.CONTROLS``. They change only between frames.
    valid, code : in, a conversion's result, 10 signed.
    drive : out, for the next conversion, ``loop_clocks`` after ``valid``. It then holds.
    readings : out, by the names of ``spec.READINGS``.
    strobe, frame, lines : out, the serial port, with a line for each of ``spec.LINES``.
    """

    def __init__(self, deep: bool, line_bits: int, lanes: int = 1) -> None:
        super().__init__()
        self.controls = controls = {
            r.name: Signal((r.bits, r.signed), name=r.name) for r in spec.CONTROLS
        }
        cuts = _TWO_LANE_CUTS if lanes > 1 else ()
        self.lanes = [Lane(controls, Loop(deep, cuts)) for _ in range(lanes)]
        self.submodules += self.lanes
        first = self.lanes[0]
        self.valid, self.code, self.drive = first.valid, first.code, first.drive
        self.loop_clocks = first.loop_clocks

        self._gathers = gathers = [Gather(lane.converted, *lane.conversion) for lane in self.lanes]
        self.submodules.slot = slot = InTurn(*gathers) if lanes > 1 else gathers[0]
        self.submodules.calibrator = calibrator = Calibrator(controls, slot, gathers)
        self.readings = calibrator.readings
        for number, (lane, own) in enumerate(zip(self.lanes, gathers, strict=True)):
            odd = C(number) if lanes > 1 else slot.channel[0]
            lane.switch(own.place, odd, calibrator.codes[number])

        last_boost = self._precharge()
        summed, dropped = checked_sum(self, controls, slot.samples)
        spikes, level = self._offset_filter(summed)
        self._send(spikes, level, dropped, At(last_boost, _HELD), line_bits)

    def _has(self, tasks: int) -> Any:
        return (self.controls["task"] & tasks) != 0

    def _precharge(self) -> Signal:
        """Keeps each lane's ``boost``. Returns the last that was applied to the slot."""
        boosts, next_boost = self._per_channel("boosts", spec.DAC_BITS)
        last_boost = Signal.like(next_boost, name="last_boost")
        even, *odd = (lane.predicted for lane in self.lanes)
        predicted = Mux(self.slot.channel[0], *odd, even) if odd else even
        self.comb += [boosts.we.eq(self.slot.ends), boosts.dat_w.eq(predicted)]
        for lane, own in zip(self.lanes, self._gathers, strict=True):
            self.sync += [
                If(lane.converted, lane.boost.eq(Mux(own.ends, next_boost, lane.predicted))),
                If(own.ends, last_boost.eq(lane.boost)),
            ]
        return last_boost

    def _per_channel(self, name: str, bits: int) -> tuple[Any, Signal]:
        """A port that takes a value for each channel in turn, and the value of the channel that
        will follow the next slot to end, in its lane."""
        memory, slot, lanes = block_ram(bits, spec.CHANNELS, name), self.slot, len(self.lanes)
        writer = memory.get_port(write_capable=True, mode=READ_FIRST)
        reader = memory.get_port(mode=READ_FIRST)
        self.specials += memory, writer, reader
        written, following = Signal(), Signal(signed(bits))
        self.comb += reader.adr.eq(slot.channel + lanes)
        self.sync += [
            If(writer.we, writer.adr.eq(writer.adr + 1)),
            If(slot.channel == spec.CHANNELS - lanes, written.eq(1)),
            following.eq(Mux(written, reader.dat_r, 0)),
        ]
        return writer, following

    def _offset_filter(self, summed: At) -> tuple[At, Signal]:
        """The spike band, and the accumulator that was applied to the slot."""
        controls, slot, fraction = self.controls, self.slot, spec.FILTER_FRACTION_BITS
        levels, next_level = self._per_channel("levels", spec.FILTER_BITS)
        nearest, level = (Signal(signed(spec.FILTER_BITS)) for _ in range(2))
        self.sync += nearest.eq(next_level + (1 << fraction + spec.FINE_BITS - 1))
        for lane, own in zip(self.lanes, self._gathers, strict=True):
            applied = Signal.like(level, name="applied")
            self.sync += If(
                own.ends,
                lane.coarse.eq(nearest[fraction + spec.FINE_BITS :]),
                applied.eq(next_level),
                level.eq(applied),
            )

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
