"""The back-end and the capture at their pins, with an ideal comparator for a front end."""

import numpy as np
import pytest
from migen import Module, Signal

from nefil_gateware.chip import Words
from nefil_gateware.chips.acspi16.back_end import BackEnd
from nefil_gateware.chips.acspi16.capture import Capture
from support.bench import Bench


class Slave(Module):
    """Conversion n has the value 37 n, modulo 1024."""

    def __init__(self):
        self.submodules.back_end = back_end = BackEnd()
        self.words, self.fault, value, trial = Words(), Signal(), Signal(10), Signal(10)
        self.submodules.capture = capture = Capture(self.words)
        self.sync += [trial.eq(back_end.trial), value.eq(value + 37 * back_end.done)]
        self.comb += [
            back_end.above.eq(value >= trial),
            capture.cs_n.eq(back_end.cs_n),
            capture.sclk.eq(back_end.sclk),
            capture.miso.eq(back_end.miso ^ self.fault),
            capture.pga.eq(3),
        ]


@pytest.fixture(scope="module")
def bench():
    slave = Slave()
    inputs = {name: getattr(slave.back_end, name) for name in ("cs_n", "sclk", "mosi", "present")}
    outputs = {name: getattr(slave.back_end, name) for name in ("miso", "cuts")}
    outputs |= {name: getattr(slave.words, name) for name in ("valid", "data", "first", "frame")}
    for name in ("results", "early_cycles", "bad_replies", "wrong_gains"):
        outputs[name] = getattr(slave.capture, name)
    return Bench(slave, inputs | {"fault": slave.fault}, outputs)


def cycle(sclks=32, command=0, present=1, flipped=None, half=1, gap=1):
    """Rows of cs_n, sclk, mosi, present and fault."""
    bits = [(command >> 3 - n & 1 if n < 4 else 0, n == flipped) for n in range(sclks)]
    rows = [(0, high, bit, present, fault) for bit, fault in bits for high in (0, 1)]
    return np.array([(1, 0, 0, present, 0)] * gap + [row for row in rows for _ in range(half)])


def run(bench, cycles):
    """What came out, and the reply of each whole cycle."""
    rows = np.concatenate([*cycles, cycle(0, gap=8)])
    out = bench.run(
        len(rows), **dict(zip(("cs_n", "sclk", "mosi", "present", "fault"), rows.T, strict=True))
    )
    replies, start = [], 0
    for each in cycles:
        bits = out.miso[start + np.flatnonzero(np.diff(each[:, 1], prepend=0) == 1)]
        replies += [int("".join(map(str, bits)), 2)] if len(bits) == 32 else []
        start += len(each)
    return out, replies


def reply(number, pga=3):
    word = 0b1010_1 << 27 | number % 16 << 23 | pga << 20 | number // 16 % 512 << 11
    word |= number * 37 % 1024 << 1
    return word | (word.bit_count() + 1) % 2


def samples(out):
    return out.data[out.valid == 1].astype("<u4").view("<i2")


@pytest.mark.parametrize(("half", "gap"), [(1, 1), (3, 7), (1, 0)])
def test_every_code_comes_out_in_the_documented_word(bench, half, gap):
    out, replies = run(bench, [cycle(half=half, gap=gap)] * 1024)
    assert replies == [reply(n) for n in range(1024)]
    assert np.array_equal(samples(out), np.arange(1024) * 37 % 1024 - 512)
    assert out.cuts[-1] == out.bad_replies[-1] == out.wrong_gains[-1] == 0


def test_a_cycle_cut_after_any_sclk_is_counted_and_the_next_is_right(bench):
    out, replies = run(
        bench, [each for n in range(1, 32) for each in (cycle(n), cycle())] + [cycle()]
    )
    assert replies == [reply(n) for n in range(32)]
    assert (out.cuts[-1], out.results[-1], out.bad_replies[-1]) == (31, 32, 0)
    assert np.array_equal(samples(out), np.arange(32) * 37 % 1024 - 512)


def test_a_cycle_before_its_sample_says_so_and_takes_none(bench):
    out, replies = run(bench, [cycle(), cycle(present=0), cycle()])
    assert (replies[0], replies[1] >> 27, replies[2]) == (reply(0), 0b1010_0, reply(1))
    assert (out.early_cycles[-1], out.results[-1]) == (1, 2)


def test_a_gain_holds_from_the_cycle_that_writes_it(bench):
    out, replies = run(bench, [cycle(command=0b0110), cycle(command=0b1110), cycle()])
    assert replies == [reply(0), reply(1, pga=6), reply(2, pga=6)]
    assert out.wrong_gains[-1] == 2


@pytest.mark.parametrize("flipped", [0, 4, 7, 25, 31])
def test_a_wrong_bit_costs_its_frame_and_later_frames_keep_their_numbers(bench, flipped):
    out, _ = run(bench, [cycle(flipped=flipped if n == 16 else None) for n in range(48)])
    assert out.frame[(out.valid & out.first) == 1].tolist() == [0, 2]
    assert np.array_equal(samples(out), np.r_[0:16, 32:48] * 37 % 1024 - 512)
    assert out.bad_replies[-1] == 1


def test_frames_count_on_past_the_chips_nine_bits(bench):
    out, _ = run(bench, [cycle()] * 16 * 515)
    assert out.frame[(out.valid & out.first) == 1].tolist() == list(range(515))
