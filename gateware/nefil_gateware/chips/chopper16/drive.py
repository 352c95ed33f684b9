"""All that the back-end tells the front end."""

from migen import Signal

from nefil_gateware.chips.chopper16 import spec
from nefil_gateware.dsp.pipeline import signed


class Drive:
    """Switches and DAC codes for the next conversion."""

    def __init__(self) -> None:
        self.connected = Signal(name="connected")
        """The multiplexer's electrode reaches the chopper. It changes only between frames."""
        self.floating = Signal(name="floating")
        """Unless connected: the input keeps its precharge, and is not shorted. Likewise."""
        self.chop = Signal(name="chop")
        """The chopper inverts."""
        self.coarse = Signal(signed(spec.COARSE_BITS), name="coarse")
        """Subtracted in front of the chopper, in 2^-10 V."""
        self.trim = Signal(signed(spec.COARSE_BITS + 1), name="trim")
        """Subtracted behind it, in 2^-10 V."""
        self.boost = Signal(signed(spec.DAC_BITS), name="boost")
        """The precharge, in front of the chopper, in 2^-18 V."""
