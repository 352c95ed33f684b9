"""The sum of a build's sources."""

from functools import partial, reduce
from operator import and_, or_
from typing import Any

from migen import Mux, Signal

from nefil_gateware.dsp.pipeline import At, Pipeline
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot
from nefil_gateware.stimulus.basic import Drift, Noise, Offset, Tone
from nefil_gateware.stimulus.electrode import Electrode
from nefil_gateware.stimulus.feed import Feed
from nefil_gateware.stimulus.field import Field
from nefil_gateware.stimulus.replay import Replay
from nefil_gateware.stimulus.source import Source
from nefil_gateware.stimulus.spec import PATTERN_NAMES, VOLTAGE_BITS, StimulusSpec
from nefil_gateware.stimulus.spikes import Spikes
from nefil_gateware.stimulus.timed import Chirp, Pattern, Trials


class Stimulus(Pipeline):
    """Ports
    -----
    voltage : out, ``VOLTAGE_BITS`` signed, at the electrode. It saturates and never wraps.
    ready : out. While it is low, no tick may start.
    busy : out, work goes on beyond the last slot.
    current : in, the electrode's port of that name. ``None`` in a build with no electrode.
    """

    def __init__(self, spec: StimulusSpec, registers: RegisterFile, slot: Slot, feed: Feed) -> None:
        super().__init__()
        sources = _sources(spec, registers, slot, feed)
        voltage = self.total([self._switched(source) for source in sources])
        self.current: At | None = None
        if "electrode" in spec.sources:
            electrode = Electrode("electrode", registers, slot)
            sources.append(electrode)
            self.current = electrode.current
            cut = self.wire(lambda c, on: c & on, electrode.cut, electrode.on)
            reaching = self.reg(lambda v, c: Mux(c, 0, v), voltage, cut)
            voltage = self.total([reaching, self._switched(electrode)])
        self.submodules += sources
        self.voltage: At = self.saturate(voltage, VOLTAGE_BITS)

        self.ready, self.busy = Signal(), Signal()
        self.comb += [
            self.ready.eq(reduce(and_, (source.ready for source in sources))),
            self.busy.eq(reduce(or_, (source.busy for source in sources))),
        ]

    def _switched(self, source: Source) -> At:
        return self.reg(lambda v, on: Mux(on, v, 0), source.voltage, source.on)


def _sources(spec: StimulusSpec, registers: RegisterFile, slot: Slot, feed: Feed) -> list[Source]:
    sources: list[Source] = [Tone(f"tone{n}", registers, slot) for n in range(spec.tones)]
    responding = At(Signal(), 1)
    if "trials" in spec.sources:
        sources.append(trials := Trials("trials", registers, slot))
        responding = trials.responding
    if "patterns" in spec.sources:
        sources += [Pattern(name, registers, slot) for name in PATTERN_NAMES]
    kinds: dict[str, Any] = {
        "offset": Offset,
        "noise": Noise,
        "replay": partial(Replay, feed=feed),
        "drift": Drift,
        "chirp": Chirp,
        "spikes": partial(Spikes, responding=responding),
        "lfp": Field,
    }
    return sources + [kinds[n](n, registers, slot) for n in spec.sources if n in kinds]
