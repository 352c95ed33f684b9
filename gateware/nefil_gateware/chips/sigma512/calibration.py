"""The offset calibration: a capacitor on the amplifier's inverting input.

While the output lies within the threshold, the capacitor only leaks. Beyond it, a current charges
the capacitor until the output is zero. Together they make the sawtooth.
"""

from migen import Cat, If, Mux, Replicate, Signal

from nefil_gateware.chips.sigma512 import spec
from nefil_gateware.chips.sigma512.modules import Modules
from nefil_gateware.dsp.pipeline import At, Pipeline, signed
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot

_BITS, _FRACTION_BITS = spec.CAPACITOR_BITS, spec.CAPACITOR_FRACTION_BITS


class Calibration(Pipeline):
    """A tick with the threshold's code at zero empties the capacitor.

    Ports
    -----
    stored : out, at ``clock``, the capacitor in voltage steps. Meaningless where the code is zero.
    """

    def __init__(self, registers: RegisterFile, modules: Modules, slot: Slot, clock: int) -> None:
        used, emptied = Signal(), Signal(reset=1)
        super().__init__(used)
        self._leakage, self._modules, self._slot = registers.table("leakage"), modules, slot
        self.sync += [
            used.eq(Cat(*(port.settings["offset_threshold"] for port in modules.ports)) != 0),
            If(slot.valid.signal & slot.last.signal, emptied.eq(~used)),
        ]
        valid, channel = (self.late(each, clock - 2) for each in (slot.valid, slot.channel))
        state, self._store = self.state(
            "capacitors", _BITS + 1, slot.channels, valid, channel, At(emptied, 0)
        )
        self._charge = self.field(state, 0, _BITS, is_signed=True)
        self._resetting = self.field(state, _BITS, 1)
        self.stored = self.field(state, _FRACTION_BITS, _BITS - _FRACTION_BITS, is_signed=True)

    def close_loop(self, difference: At, amplified: At) -> None:
        """``difference`` lies between the amplifier's inputs, and ``amplified`` is its output."""
        top = self.wire(
            lambda v: v[-1 - spec.THRESHOLD_BITS : -1] ^ Replicate(v[-1], spec.THRESHOLD_BITS),
            amplified,
        )
        threshold = self._modules.setting(self, "offset_threshold", top.clock)
        resets = self.reg(lambda v, t, r: (v >= t) | r, top, threshold, self._resetting, shape=1)

        # The last step of a reset is only as large as it need be.
        step = self.saturate(difference, spec.RESET_STEP_BITS)
        short = self.reg(lambda s, d: s != d, step, difference, shape=1)
        rate = self.read(self._leakage, self.late(self._slot.channel, resets.clock - 3))
        leak = self.multiply(rate, self._modules.setting(self, "clock_divider", rate.clock), 0)
        change = self.reg(
            lambda r, s, x: Mux(r, s << _FRACTION_BITS, -x),
            resets,
            step,
            leak,
            shape=signed(spec.RESET_STEP_BITS + _FRACTION_BITS),
        )
        charge = self.total([self._charge, change], signed(_BITS))
        state = self.wire(lambda c, r, s: Cat(c, r & s), charge, resets, short)
        threshold = self._modules.setting(self, "offset_threshold", state.clock)
        self._store(self.reg(lambda s, code: Mux(code != 0, s, 0), state, threshold))
