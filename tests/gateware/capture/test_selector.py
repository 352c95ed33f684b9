"""The selector at a word a clock, which no chip reaches, and with frames that are cut short."""

import numpy as np
import pytest
from migen import Array, Signal, run_simulation

from nefil_gateware.capture.selector import Selector
from nefil_gateware.chip import Words
from nefil_gateware.register_file import TablePort

FRAME_WORDS = 6


@pytest.mark.parametrize("seed", range(8))
def test_each_frame_gives_its_own_chosen_halves_in_order(seed):
    random = np.random.default_rng(seed)
    kept = np.sort(random.permutation(2 * FRAME_WORDS)[: 2 * random.integers(1, FRAME_WORDS + 1)])
    omits = ~np.isin(np.arange(2 * FRAME_WORDS), kept).reshape(-1, 2) @ [1, 2]
    lengths = random.integers(1, 2 * FRAME_WORDS, 12).clip(max=FRAME_WORDS).tolist()
    given, table, seen = Words(), TablePort(Signal(3), Signal(2)), []
    selector = Selector(given, table)
    selector.sync += table.dat_r.eq(Array(omits.tolist())[table.adr])

    def chip():
        for frame, length in enumerate(lengths):
            for place in range(length):
                low = frame << 8 | 2 * place
                yield [given.valid.eq(1), given.first.eq(place == 0), given.frame.eq(frame)]
                yield given.data.eq(low | low + 1 << 16)
                yield
                yield given.valid.eq(0)
                yield from [None] * (random.random() < 0.3)
        yield from [None] * Selector.LATENCY

    def ring():
        yield "passive"
        words = selector.words
        while True:
            if (yield words.valid):
                if (yield words.first):
                    seen.append(((yield words.frame), []))
                seen[-1][1].extend(divmod((yield words.data), 1 << 16)[::-1])
            yield

    run_simulation(selector, [chip(), ring()])
    halves = [[frame << 8 | n for n in kept if n < 2 * cut] for frame, cut in enumerate(lengths)]
    assert seen == [(n, each[: len(each) & ~1]) for n, each in enumerate(halves) if len(each) > 1]
