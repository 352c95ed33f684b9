"""The twin of the one fault that reaches the words: a dead channel."""

from itertools import count, takewhile

import numpy as np

from nefil.chip import Registers
from nefil_gateware.faults.spec import Effect

_KEYS = ("effect", "start", "length", "rest", "count", "first", "last")


def silence_dead(
    registers: Registers, first_frame: int, frame_ticks: int, channels: range, voltage: np.ndarray
) -> None:
    """Zeroes ``voltage``, ticks × ``channels``, wherever a channel is dead."""
    for name in takewhile(lambda n: f"{n}_effect" in registers, (f"fault{n}" for n in count())):
        effect, start, length, rest, times, first, last = (
            int(registers[f"{name}_{key}"][0]) for key in _KEYS
        )
        if effect != Effect.DEAD:
            continue
        age = first_frame + np.arange(len(voltage)) // frame_ticks - (start - 1)
        active = age >= 0
        if length:
            turn, within = np.divmod(age, length + rest)
            active &= (turn < times) & (within < length)
        voltage[active, max(first - channels.start, 0) : max(last + 1 - channels.start, 0)] = 0
