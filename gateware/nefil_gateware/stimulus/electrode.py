"""The electrode: its thermal noise, and the voltage that a current raises across it."""

from migen import Mux, Signal

from nefil_gateware.dsp.pipeline import At, signed
from nefil_gateware.dsp.pole_bank import low_passes, shaped, weighted
from nefil_gateware.dsp.random import gaussian, uniform_pair
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot
from nefil_gateware.stimulus import spec
from nefil_gateware.stimulus.source import Source
from nefil_gateware.stimulus.timed import Curve


class Electrode(Source):
    """A resistor in series with eight RC pairs of fixed time constants, scaled for each site.

    Ports
    -----
    current : in, ``CURRENT_BITS`` signed, for the slot of its clock. A chip may drive it; the
        scenario's test current adds to it.
    cut : out, the site is open or shorted, so no signal reaches it.
    """

    def __init__(self, name: str, registers: RegisterFile, slot: Slot) -> None:
        super().__init__(name, registers, slot)
        poles = spec.ELECTRODE_POLES
        self.submodules.test = test = Curve("current", registers, slot)
        shift = spec.TEST_CURRENT_FRACTION_BITS
        # Rounded, because the electrode would make volts of half a step of direct current.
        rounded = self.reg(lambda i: i + (1 << shift - 1), test.voltage)
        tested = self.reg(lambda i, on: Mux(on, i >> shift, 0), rounded, test.on, shape=signed(20))
        self.current = At(Signal(signed(spec.CURRENT_BITS), name="current"), tested.clock)
        current = self.saturate(self.total([tested, self.current]), spec.CURRENT_BITS)

        widths = [spec.CURRENT_BITS + 1 + 2 * pole for pole in range(1, poles + 1)]
        charges = low_passes(self, "charges", current, slot, widths)
        ohms = self.weights("ohms", poles)
        nominal = self.saturate(weighted(self, [current, *charges], ohms, spec.IMPEDANCE_SHIFT), 35)
        scale, self.cut = self.fields(self.per_channel("site", nominal.clock), spec.SITE)
        raised = self.multiply(nominal, scale, spec.SITE_UNITY_BITS)

        draw, _ = uniform_pair(
            self, registers["seed"], spec.ELECTRODE_STREAM, slot.tick, slot.channel
        )
        noise = shaped(self, "thermal", gaussian(self, draw), slot, self.weights("band", poles))
        self.voltage = self.total(
            [
                self.saturate(raised, spec.VOLTAGE_BITS),
                self.scaled(noise, "level", spec.SHAPED_UNITY_BITS),
            ]
        )
