"""The kinds of signal that a scenario can hold. Each turns its keys into register values."""

from nefil.signals.kind import SignalKind
from nefil.signals.noise import Noise
from nefil.signals.offset import Offset
from nefil.signals.replay import Replay
from nefil.signals.sine import Sine

KINDS: dict[str, SignalKind] = {kind.name: kind for kind in (Sine(), Noise(), Offset(), Replay())}
