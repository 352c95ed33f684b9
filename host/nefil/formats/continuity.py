"""Checks that a recording's sample counter never jumps."""

from pathlib import Path

import numpy as np

from nefil.errors import InputError
from nefil.formats.layouts import Layout, blocks


def require_continuous(path: Path, counter: Layout, width: int = 1) -> None:
    """Refuse a gap or a repeat, which would replay as a step and shift all that follows.

    `width` is the number of values that lie between one count and the next in the file.
    """
    for start, stop in blocks(counter, width):
        first = max(start - 1, 0)
        counts = counter.read(first, stop)[:, 0]
        # The difference keeps the counter's type, so a counter may wrap round.
        jumps = np.flatnonzero(np.diff(counts) != 1)
        if jumps.size:
            at = int(jumps[0])
            raise InputError(
                f"{path}: the recording has a gap: at sample {first + at + 1} its timestamps "
                f"jump from {counts[at]} to {counts[at + 1]}. Give one continuous stretch."
            )
