"""The back-end and the capture, with an ideal converter for a front end."""

import numpy as np
import pytest
from migen import Cat, If, Module, Mux, Signal

from nefil_gateware.chip import Words
from nefil_gateware.chips.rapidmux32.back_end import BackEnd
from nefil_gateware.chips.rapidmux32.capture import Capture
from support.bench import Bench

RATIO = 31


class Loop(Module):
    """A result is the sign of ``offset`` less the channel's code."""

    def __init__(self):
        self.submodules.back_end = back_end = BackEnd(32)
        self.words, self.offset, self.mute = Words(), Signal(10), Signal()
        self.submodules.capture = capture = Capture(self.words)
        asked, offset = Signal(), Signal(10)
        self.sync += [
            asked.eq(back_end.select),
            offset.eq(self.offset),
            back_end.result_valid.eq(asked),
            If(
                asked,
                back_end.result.eq(Mux(offset >= Cat(back_end.fine, back_end.coarse), 1, 511)),
            ),
        ]
        self.comb += [
            back_end.ratio.eq(RATIO),
            back_end.settings["drift_limit"].eq(100),
            capture.ratio.eq(RATIO),
            capture.strobe.eq(back_end.strobe & ~self.mute),
            capture.first.eq(back_end.first),
            capture.data.eq(back_end.data),
        ]


@pytest.fixture(scope="module")
def bench():
    loop = Loop()
    inputs = {"select": loop.back_end.select, "channel": loop.back_end.channel}
    outputs = {name: getattr(loop.words, name) for name in ("valid", "data", "first", "frame")}
    inputs |= {"offset": loop.offset, "mute": loop.mute}
    return Bench(loop, inputs, outputs | {"broken": loop.capture.broken})


def run(bench, offsets, frames, mute=0):
    place = np.arange(64 * frames) % 64
    slots = {
        "select": place < RATIO,
        "channel": place % 32,
        "offset": np.resize(offsets, 32)[place % 32],
    }
    return bench.run(len(place) + 64, mute=mute, **slots)


def test_the_search_finds_every_code_in_144_frames(bench):
    for offsets in np.resize(np.arange(512), (17, RATIO)):
        out = run(bench, offsets, 162)
        status = (out.data[out.valid == 1] >> 16).reshape(162, 32)
        assert np.array_equal(status[160, :RATIO], offsets)
        assert np.flatnonzero(status[:, 0] >> 9 & 1).tolist() == list(range(16, 160))
        assert not (status[16:80] & 31).any(), "the fine DAC must rest at its least"
        assert not status[:, RATIO].any()


@pytest.mark.parametrize("clocks", [1, 2, 9])
def test_lost_beats_are_counted_and_spoil_no_later_frame(bench, clocks):
    mute = np.zeros(64 * 20, int)
    mute[64 * 5 + 40 :][:clocks] = 1
    whole, out = run(bench, [0], 20), run(bench, [0], 20, mute)
    assert (whole.broken[-1], out.broken[-1] > 0) == (0, True)
    for column in ("valid", "data", "frame"):
        assert np.array_equal(getattr(out, column)[64 * 8 :], getattr(whole, column)[64 * 8 :])
