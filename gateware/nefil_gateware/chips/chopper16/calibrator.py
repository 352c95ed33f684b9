"""The calibration's loops. The firmware starts and stops them, and keeps what they find."""

from collections.abc import Mapping, Sequence
from typing import Any

from migen import If, Mux, Signal

from nefil_gateware.chips.chopper16 import spec
from nefil_gateware.chips.chopper16.gather import Gather, InTurn
from nefil_gateware.chips.chopper16.loop import Loop
from nefil_gateware.dsp.pipeline import At, Pipeline, signed

_INTEGRAL_BITS = spec.COARSE_BITS + spec.OFFSET_FRACTION_BITS
_WEIGHT_BITS = spec.WEIGHT_BITS + spec.LMS_FRACTION_BITS
_ERROR_SHIFT = spec.LMS_FRACTION_BITS - 2
"""A slot's sum is in eighths of a code, and a weight in halves."""


class Calibrator(Pipeline):
    """Each loop steps once a slot, and rests at zero while its task is not set.

    Ports
    -----
    codes : out, the offset loop's DAC code for each of ``lanes``, which is by default ``slot``
        alone. What a slot shows reaches it two slots later. ``code`` is the first.
    integral, weight : out, the offset loop's and the LMS's state after the slot.
    readings : out, by the names of ``spec.READINGS``.
    """

    def __init__(
        self, controls: Mapping[str, Signal], slot: Gather | InTurn, lanes: Sequence[Gather] = ()
    ) -> None:
        super().__init__()
        self._controls, self._slot = controls, slot
        self.readings = {r.name: Signal((r.bits, r.signed), name=r.name) for r in spec.READINGS}
        ends = [lane.ends for lane in lanes or [slot]]
        self.codes = [Signal(signed(spec.COARSE_BITS), name="code") for _ in ends]
        self.code = self.codes[0]
        self.integral = self._offset_loop(ends)
        self.weight, error = self._lms()
        self._average(error)

    def _has(self, tasks: int) -> Any:
        return (self._controls["task"] & tasks) != 0

    def _keep(self, state: Signal, following: At, tasks: int) -> At:
        self.sync += If(
            self.at(self._slot.done, following.clock),
            state.eq(Mux(self._has(tasks), following.signal, 0)),
        )
        return At(state, following.clock + 1)

    def _offset_loop(self, ends: Sequence[Signal]) -> At:
        slot, integral = self._slot, Signal(signed(_INTEGRAL_BITS))
        applied, raw_sum = Signal.like(self.code), At(slot.raw_sum, 0)
        newest = integral if len(ends) == 1 else self._foreseen(integral)
        for lane_ends, code in zip(ends, self.codes, strict=True):
            self.sync += If(
                lane_ends, applied.eq(code), code.eq(newest[spec.OFFSET_FRACTION_BITS :])
            )

        # The loop ends up hunting between two codes, and the nearer leaves more headroom.
        size = self.reg(lambda r: Mux(r < 0, -r, r), raw_sum, shape=13)
        least = Signal(13, reset=(1 << 13) - 1)
        self.sync += If(
            self.at(slot.done, size.clock),
            If(~self._has(spec.OFFSET), least.eq(least.reset)).Elif(
                (size.signal <= least) | ~self._controls["offset_nearest"],
                least.eq(size.signal),
                self.readings["offset_found"].eq(applied),
            ),
        )

        return self._keep(integral, self._integrated(self, integral, raw_sum), spec.OFFSET)

    def _integrated(self, pipeline: Pipeline, integral: Signal, raw_sum: At) -> At:
        wide = signed(_INTEGRAL_BITS + 1)
        step = pipeline.reg(lambda r: r << self._controls["offset_shift"], raw_sum, shape=wide)
        grown = pipeline.reg(lambda s: integral + s, step, shape=wide)
        return pipeline.saturate(grown, _INTEGRAL_BITS)

    def _foreseen(self, integral: Signal) -> Signal:
        """The integral after the slot that is ending. With two lanes, the slot that needs it
        starts on the next clock."""
        self.submodules.at_once = at_once = Loop(deep=False)
        raw_sum, foreseen = Signal.like(self._slot.raw_sum), Signal.like(integral)
        following = self._integrated(at_once, integral, At(raw_sum, 0))
        self.comb += [
            raw_sum.eq(self._slot.closing_sum),
            foreseen.eq(Mux(self._has(spec.OFFSET), following.signal, 0)),
        ]
        return foreseen

    def _lms(self) -> tuple[At, At]:
        """Sign-sign, on a dither that is +1 in even slots and −1 in odd ones."""
        slot, controls, weight = self._slot, self._controls, self.readings["lms_weight"]
        paths = spec.GAIN | spec.BOOSTER
        path, path_before = Signal(4), Signal(4)
        self.comb += path.eq(controls["task"] & paths)
        self.sync += If(slot.done.signal, path_before.eq(path))
        before = self.reg(
            lambda old: Mux(old == path, weight, 0), At(path_before, 0), shape=_WEIGHT_BITS
        )
        chopped = controls["dither_chopped"] | self._has(spec.BOOSTER)
        response = self.reg(
            lambda r: Mux(chopped, slot.sample_sum, r - (controls["residue"] << 3)),
            At(slot.raw_sum, 0),
            shape=signed(15),
        )
        # The channel has moved on by one.
        error = self.reg(
            lambda d, w: (Mux(slot.channel[0], d, -d) << _ERROR_SHIFT) - w,
            response,
            before,
            shape=signed(23),
        )
        step, most = controls["lms_step"], (1 << _WEIGHT_BITS) - 1
        moved = self.reg(
            lambda e, w: Mux(e < 0, w - step, Mux(e == 0, w, w + step)),
            error,
            before,
            shape=signed(_WEIGHT_BITS + 2),
        )
        held = self.reg(lambda w: Mux(w < 0, 0, Mux(w > most, most, w)), moved, shape=_WEIGHT_BITS)
        return self._keep(weight, held, paths), error

    def _average(self, error: At) -> None:
        slot, total, misfit = self._slot, self.readings["average"], self.readings["misfit"]
        learning, reach = self._has(spec.GAIN | spec.BOOSTER), spec.MISFIT_CODES << _ERROR_SHIFT + 3
        grown = self.wire(
            lambda w: total + Mux(learning, w[4:], slot.raw_sum), self.weight, shape=signed(24)
        )
        self._keep(total, grown, spec.AVERAGE)
        seen = self.reg(
            lambda e: misfit | slot.clipped | (learning & ((e > reach) | (e < -reach))),
            error,
            shape=1,
        )
        self._keep(misfit, seen, spec.AVERAGE)
