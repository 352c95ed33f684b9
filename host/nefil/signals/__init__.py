"""The kinds of signal that a scenario can hold. Each turns its keys into register values."""

from nefil.signals.artifacts import Motion, Pulses
from nefil.signals.chirp import Chirp
from nefil.signals.electrode import Current
from nefil.signals.interference import Mains, Ripple
from nefil.signals.kind import SignalKind
from nefil.signals.lfp import Lfp
from nefil.signals.noise import Noise
from nefil.signals.offset import Offset
from nefil.signals.replay import Replay
from nefil.signals.sine import Sine
from nefil.signals.spikes import Spikes
from nefil.signals.trials import Trials

_BENCH = (Sine(), Chirp(), Noise(), Offset(), Replay(), Current())
_TISSUE = (Spikes(), Lfp(), Trials())
_INTERFERENCE = (Mains(), Ripple(), Pulses(), Motion())
KINDS: dict[str, SignalKind] = {kind.name: kind for kind in (*_BENCH, *_TISSUE, *_INTERFERENCE)}
