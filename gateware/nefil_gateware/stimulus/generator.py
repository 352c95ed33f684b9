"""The sum of a build's sources."""

from functools import partial, reduce
from operator import and_

from migen import Mux, Signal

from nefil_gateware.dsp.pipeline import At, Pipeline
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot
from nefil_gateware.stimulus.basic import Noise, Offset, Tone
from nefil_gateware.stimulus.feed import Feed
from nefil_gateware.stimulus.replay import Replay
from nefil_gateware.stimulus.source import Source
from nefil_gateware.stimulus.spec import VOLTAGE_BITS, StimulusSpec


class Stimulus(Pipeline):
    """Ports
    -----
    voltage : out, ``VOLTAGE_BITS`` signed, at the electrode. It saturates and never wraps.
    ready : out. While it is low, no tick may start.
    """

    def __init__(self, spec: StimulusSpec, registers: RegisterFile, slot: Slot, feed: Feed) -> None:
        super().__init__()
        kinds = {"offset": Offset, "noise": Noise, "replay": partial(Replay, feed=feed)}
        sources: list[Source] = [Tone(f"tone{n}", registers, slot) for n in range(spec.tones)]
        sources += [kinds[name](name, registers, slot) for name in spec.sources]  # type: ignore[operator]
        self.submodules += sources

        self.ready = Signal()
        self.comb += self.ready.eq(reduce(and_, (source.ready for source in sources)))
        terms = [self.reg(lambda v, on: Mux(on, v, 0), s.voltage, s.on) for s in sources]
        self.voltage: At = self.saturate(self.total(terms), VOLTAGE_BITS)
