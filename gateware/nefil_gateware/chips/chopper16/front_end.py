"""The analog part. For each of a slot's eight conversions, with s = ±1:

input = electrode + unsettled × (precharge − electrode)
code  = convert(s × (input − coarse) + offset + noise − trim)
"""

from typing import NamedTuple

from migen import READ_FIRST, Cat, If, Mux, Signal

from nefil_gateware.chips.chopper16 import spec
from nefil_gateware.chips.chopper16.drive import Drive
from nefil_gateware.chips.chopper16.loop import Loop
from nefil_gateware.chips.chopper16.noise import Noise
from nefil_gateware.dsp import sar
from nefil_gateware.dsp.pipeline import At, Pipeline, block_ram, signed
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import TICK_BITS, Slot
from nefil_gateware.stimulus.spec import VOLTAGE_BITS

_SUM = signed(VOLTAGE_BITS + 4)
_COARSE_SHIFT = VOLTAGE_BITS - spec.COARSE_BITS
_BOOST_SHIFT = spec.SHARE_UNITY_BITS + spec.DAC_BITS - VOLTAGE_BITS
_TWO_LANE_CUTS = (3, 7)
"""Registers behind the chopper, and within the cubic term: no clock has over two multipliers."""


class _Input(NamedTuple):
    """What a conversion takes that does not depend on the one before."""

    valid: At
    unchopped: At
    arrived: At
    share: At


class FrontEnd(Pipeline):
    """Conversions come ``clocks`` apart.

    Ports
    -----
    voltage : in, at the electrode. It holds for the slot.
    drive : in, from the back-end. It is read for ``loop_clocks`` up to ``valid``.
    valid, code : out, a conversion's result, 10 signed.
    odd_drive : in. With it, the odd channels have a lane of their own, and each lane's conversions
        come twice as far apart.
    results : out, ``valid`` and ``code`` for each lane.
    """

    def __init__(
        self,
        registers: RegisterFile,
        slot: Slot,
        voltage: At,
        drive: Drive,
        clocks: int,
        odd_drive: Drive | None = None,
    ) -> None:
        super().__init__()
        valid, count, held = self._conversions(
            self.late(slot.valid, voltage.clock), voltage, clocks, TICK_BITS + 7
        )
        self.submodules.noise = noise = Noise(registers, valid, count)
        on = registers["amplifier_noise_on"]
        amplifier, wander = (
            self.reg(lambda v: Mux(on, v, 0), each) for each in (noise.amplifier, noise.wander)
        )
        unchopped = self.reg(lambda n: n + registers["amplifier_offset"], amplifier, shape=_SUM)

        electrode = self.reg(
            lambda v, w: Mux(drive.connected, v + w, 0),
            held,
            wander,
            shape=signed(VOLTAGE_BITS + 1),
        )
        channel = self.late(self.field(count, 3, 4), electrode.clock - 2)
        unsettled, precharge = (
            self.read(registers.table(name), channel) for name in ("unsettled", "precharge")
        )
        missing = self.multiply(electrode, unsettled, spec.SHARE_UNITY_BITS)
        arrived = self.reg(lambda v, m: v - m, electrode, missing, shape=_SUM)
        share = self.reg(
            lambda p: Mux(drive.floating, registers["booster_gain"], Mux(drive.connected, p, 0)),
            precharge,
            shape=17,
        )

        start = max(arrived.clock, unchopped.clock)
        given = _Input(valid, *(self.late(each, start) for each in (unchopped, arrived, share)))
        if odd_drive is None:
            lanes = [(given, drive, Loop(deep=clocks > 1))]
        else:
            index = self.late(self.field(count, 0, 4), start)
            lanes = [
                (self._dealt(given, index, n, 2 * clocks), each, Loop(False, _TWO_LANE_CUTS))
                for n, each in enumerate((drive, odd_drive))
            ]
        self.results = [self._converted(registers, *lane) for lane in lanes]
        self.valid, self.code = self.results[0]
        self.loop_clocks = self.code.clock - lanes[0][0].unchopped.clock

    def _converted(
        self, registers: RegisterFile, given: _Input, drive: Drive, loop: Loop
    ) -> tuple[At, At]:
        self.submodules += loop
        valid, unchopped, arrived, share = given
        boosted = loop.multiply(drive.boost, share, _BOOST_SHIFT)
        offset = loop.reg(lambda v: v - (drive.coarse << _COARSE_SHIFT), arrived, shape=_SUM)
        trimmed = loop.reg(lambda v: v - (drive.trim << _COARSE_SHIFT), unchopped, shape=_SUM)
        chopped = loop.reg(
            lambda v, rest: Mux(drive.chop, rest - v, rest + v),
            loop.total([offset, boosted], _SUM),
            trimmed,
            shape=_SUM,
        )
        code = sar.convert(loop, chopped, registers["sar_gain"], registers["sar_cubic"])
        return self.late(valid, code.clock), code

    def _dealt(self, given: _Input, index: At, lane: int, clocks: int) -> _Input:
        """One lane's share, ``clocks`` apart. The noise is drawn in the chip's order, which its
        filter needs, and waits here. ``index`` holds a conversion's place, and then its lane."""
        own = self.wire(lambda v, i: v & (i[3] == lane), given.valid, index, shape=1)
        begins = self.wire(lambda v, i: v & (i[:3] == 0), own, index, shape=1)
        steady = self.wire(Cat, given.arrived, given.share)
        valid, place, held = self._conversions(begins, steady, clocks, 3)

        queue = block_ram(len(given.unchopped.signal), spec.SAMPLES_PER_SLOT, "unchopped")
        reader, writer = self._read_port(queue), queue.get_port(True, mode=READ_FIRST)
        self.specials += writer
        self.comb += [
            writer.we.eq(own.signal),
            writer.adr.eq(index.signal[:3]),
            writer.dat_w.eq(given.unchopped.signal),
        ]
        unchopped = self.wire(lambda v: v, self.read(reader, place), shape=_SUM)
        held, bits = self.late(held, unchopped.clock), len(given.arrived.signal)
        arrived = self.field(held, 0, bits, is_signed=True)
        return _Input(valid, unchopped, arrived, self.field(held, bits, len(given.share.signal)))

    def _conversions(self, start: At, value: At, clocks: int, count_bits: int) -> tuple[At, At, At]:
        """Each slot's eight: a pulse, the conversions before it, and the slot's ``value``."""
        valid, count, held = Signal(), Signal(count_bits), Signal.like(value.signal)
        left, pause = Signal(max=spec.SAMPLES_PER_SLOT), Signal(max=clocks + 1)
        convert = [valid.eq(1), pause.eq(clocks - 1)]
        self.sync += [
            valid.eq(0),
            If(valid, count.eq(count + 1)),
            If(start.signal, *convert, left.eq(spec.SAMPLES_PER_SLOT - 1), held.eq(value.signal))
            .Elif(pause != 0, pause.eq(pause - 1))
            .Elif(left != 0, *convert, left.eq(left - 1)),
        ]
        return At(valid, start.clock + 1), At(count, start.clock + 1), At(held, start.clock + 1)
