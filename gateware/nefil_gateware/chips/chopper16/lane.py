"""The part of the back-end that a slot's next conversion waits for."""

from collections.abc import Mapping
from typing import Any

from migen import C, Module, Mux, Signal

from nefil_gateware.chips.chopper16 import spec
from nefil_gateware.chips.chopper16.drive import Drive
from nefil_gateware.chips.chopper16.loop import Loop
from nefil_gateware.dsp import sar, sar_spec
from nefil_gateware.dsp.pipeline import At, saturated, signed


class Lane(Module):
    """It serves one slot at a time.

    Ports
    -----
    valid, code : in, a conversion's result, 10 signed.
    coarse, boost : in, registers that its owner keeps: the slot's feedback, and the next precharge.
    drive : out, once ``switch`` has been called.
    converted, predicted : out, ``loop_clocks`` − 1 after ``valid``: a pulse, and the input as that
        conversion shows it, in the booster DAC's steps.
    conversion : out, with them: the code, the de-chopped sample, and whether it lay at a rail.
    """

    def __init__(self, controls: Mapping[str, Signal], loop: Loop) -> None:
        self._controls = controls
        self.valid, self.code = Signal(), Signal(signed(sar_spec.CODE_BITS))
        self.drive = drive = Drive()
        self.coarse, self.boost = Signal.like(drive.coarse), Signal.like(drive.boost)

        self.submodules.loop = loop
        code, residue = At(self.code, 0), controls["residue"]
        sample = loop.wire(
            lambda r: Mux(drive.chop, residue - r, r - residue), code, shape=signed(11)
        )
        predicted = self._predicted(sample)
        self.converted, *self.conversion = (
            loop.at(each, predicted.clock)
            for each in (At(self.valid, 0), code, sample, sar.at_rail(loop, code))
        )
        self.predicted, self.loop_clocks = predicted.signal, predicted.clock + 1

    def _predicted(self, sample: At) -> At:
        loop, controls = self.loop, self._controls
        # The DAC code has held since the conversion began, so this product is ready before it ends.
        fed_back = loop.multiply(At(self.coarse, 0), controls["weight"], 0).signal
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

    def switch(self, place: Signal, odd: Any, offset_loop_code: Signal) -> None:
        """For the next conversion: its place in the slot, and whether its channel is odd."""
        drive, controls, task = self.drive, self._controls, self._controls["task"]
        offset, gain, booster = (task & bit != 0 for bit in (spec.OFFSET, spec.GAIN, spec.BOOSTER))
        dither = Signal(signed(2))
        through_coarse = gain & controls["dither_chopped"]
        through_trim = gain & ~controls["dither_chopped"]
        trim = Mux(offset, offset_loop_code, controls["offset_code"])
        self.comb += [
            dither.eq(Mux(odd, -1, 1)),
            drive.connected.eq(task == 0),
            drive.floating.eq(booster),
            drive.chop.eq(controls["chopper"] & place[0]),
            drive.coarse.eq(Mux(drive.connected, self.coarse, Mux(through_coarse, -dither, 0))),
            drive.trim.eq(trim - Mux(through_trim, dither, 0)),
            drive.boost.eq(Mux(drive.floating, dither << spec.FINE_BITS, self.boost)),
        ]
