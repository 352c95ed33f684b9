"""The analog part. For each of a slot's eight conversions, with s = ±1:

input = electrode + unsettled × (precharge − electrode)
code  = convert(s × (input − coarse) + offset + noise − trim)
"""

from migen import If, Mux, Signal

from nefil_gateware.chips.chopper16 import spec
from nefil_gateware.chips.chopper16.drive import Drive
from nefil_gateware.chips.chopper16.loop import Loop
from nefil_gateware.chips.chopper16.noise import Noise
from nefil_gateware.dsp import sar
from nefil_gateware.dsp.pipeline import At, Pipeline, signed
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import TICK_BITS, Slot
from nefil_gateware.stimulus.spec import VOLTAGE_BITS

_SUM = signed(VOLTAGE_BITS + 4)
_COARSE_SHIFT = VOLTAGE_BITS - spec.COARSE_BITS
_BOOST_SHIFT = spec.SHARE_UNITY_BITS + spec.DAC_BITS - VOLTAGE_BITS


class FrontEnd(Pipeline):
    """Conversions come ``clocks`` apart.

    Ports
    -----
    voltage : in, at the electrode. It holds for the slot.
    drive : in, from the back-end. It is read for ``loop_clocks`` up to ``valid``.
    valid, code : out, a conversion's result, 10 signed.
    """

    def __init__(
        self, registers: RegisterFile, slot: Slot, voltage: At, drive: Drive, clocks: int
    ) -> None:
        super().__init__()
        valid, count, held = self._conversions(
            self.late(slot.valid, voltage.clock), voltage, clocks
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
        arrived, unchopped, share = (self.late(each, start) for each in (arrived, unchopped, share))
        self.submodules.loop = loop = Loop(deep=clocks > 1)
        boosted = loop.multiply(drive.boost, share, _BOOST_SHIFT)
        offset = loop.reg(lambda v: v - (drive.coarse << _COARSE_SHIFT), arrived, shape=_SUM)
        trimmed = loop.reg(lambda v: v - (drive.trim << _COARSE_SHIFT), unchopped, shape=_SUM)
        chopped = loop.reg(
            lambda v, rest: Mux(drive.chop, rest - v, rest + v),
            loop.total([offset, boosted], _SUM),
            trimmed,
            shape=_SUM,
        )
        self.code = sar.convert(loop, chopped, registers["sar_gain"], registers["sar_cubic"])
        self.valid = self.late(valid, self.code.clock)
        self.loop_clocks = self.code.clock - start

    def _conversions(self, start: At, voltage: At, clocks: int) -> tuple[At, At, At]:
        """Each slot's eight: a pulse, the conversions before it, and the slot's voltage."""
        valid, count, held = Signal(), Signal(TICK_BITS + 7), Signal.like(voltage.signal)
        left, pause = Signal(max=spec.SAMPLES_PER_SLOT), Signal(max=clocks + 1)
        convert = [valid.eq(1), pause.eq(clocks - 1)]
        self.sync += [
            valid.eq(0),
            If(valid, count.eq(count + 1)),
            If(start.signal, *convert, left.eq(spec.SAMPLES_PER_SLOT - 1), held.eq(voltage.signal))
            .Elif(pause != 0, pause.eq(pause - 1))
            .Elif(left != 0, *convert, left.eq(left - 1)),
        ]
        return At(valid, start.clock + 1), At(count, start.clock + 1), At(held, start.clock + 1)
