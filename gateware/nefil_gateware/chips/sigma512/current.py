"""The plating current: one DAC for each module, and a switch to source or sink it in each pixel."""

from migen import Array, Mux

from nefil_gateware.chips.sigma512 import spec
from nefil_gateware.chips.sigma512.modules import Modules
from nefil_gateware.dsp.pipeline import Pipeline, signed
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot
from nefil_gateware.stimulus.spec import CURRENT_BITS

_PLACE_BITS = (spec.PIXELS_PER_WORD - 1).bit_length()


class PlatingCurrent(Pipeline):
    """Ports
    -----
    current : out, ``CURRENT_BITS`` signed, into the slot's electrode.
    """

    def __init__(self, registers: RegisterFile, modules: Modules, slot: Slot) -> None:
        super().__init__(registers["electrode_on"])
        self.comb += [
            port.pixels.adr.eq(slot.channel.signal[_PLACE_BITS:]) for port in modules.ports
        ]
        word = modules.of_slot(self, [port.pixels.dat_r for port in modules.ports], 1)
        switches = self.reg(
            lambda w, place: Array(w[2 * n : 2 * n + 2] for n in range(spec.PIXELS_PER_WORD))[
                place
            ],
            word,
            self.field(slot.channel, 0, _PLACE_BITS),
            shape=2,
        )
        dac = modules.setting(self, "dac", switches.clock)
        size = self.reg(lambda s, d: Mux(s[0] ^ s[1], d[: spec.DAC_BITS], 0), switches, dac)
        sinks = self.reg(lambda s, d: s[1] ^ d[-1], switches, dac)
        code = self.reg(lambda n, s: Mux(s, -n, n), size, sinks, shape=signed(spec.DAC_BITS + 1))
        self.current = self.wire(lambda c: c << spec.DAC_SHIFT, code, shape=signed(CURRENT_BITS))
