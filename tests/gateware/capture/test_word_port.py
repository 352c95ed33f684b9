import numpy as np
import pytest
from migen import Module, Signal

from nefil_gateware.capture.word_port import WordCapture, WordSender
from nefil_gateware.chip import Words
from support.bench import Bench

RECORDS, FRAMES, CLOCKS_APART = 4, 6, 19


@pytest.fixture(scope="module")
def bench():
    top, words = Module(), Words()
    top.submodules.sender = sender = WordSender(2, bits=1)
    flip, marker = Signal(), Signal()
    top.comb += marker.eq(sender.frame ^ flip)
    top.submodules.capture = capture = WordCapture(
        sender.strobe, marker, sender.lines, RECORDS, words
    )
    inputs = {"load": sender.load, "first": sender.first, "flip": flip}
    outputs = {name: getattr(words, name) for name in ("valid", "data", "first", "frame")}
    outputs |= {"faults": capture.faults, "locked": capture.locked}
    outputs |= {"strobe": sender.strobe, "line": sender.lines[0]}
    return Bench(top, inputs | {"low": sender.words[0], "high": sender.words[1]}, outputs)


def send(bench, flipped_clock=None):
    clocks = RECORDS * FRAMES * CLOCKS_APART + 8
    low, high = np.random.default_rng(1).integers(1 << 16, size=(2, clocks))
    index, beat = np.divmod(np.arange(clocks), CLOCKS_APART)
    load = (beat == 0) & (index < RECORDS * FRAMES)
    flip = np.arange(clocks) == flipped_clock
    out = bench.run(clocks, load=load, first=index % RECORDS == 0, flip=flip, low=low, high=high)
    return out, (low | high << 16)[load]


def frames_of(out):
    starts = (out.valid & out.first).astype(bool)
    return out.frame[starts].tolist(), out.data[starts].tolist()


def test_words_cross_the_lines_top_bit_first(bench):
    out, sent = send(bench)
    assert np.array_equal(out.data[out.valid == 1], sent)
    bits = out.line[out.strobe == 1].reshape(-1, 16)
    assert np.array_equal(bits @ (1 << np.arange(16)[::-1]), sent & 0xFFFF)
    assert frames_of(out) == (list(range(FRAMES)), sent[::RECORDS].tolist())
    assert (out.faults[-1], out.locked[-1]) == (0, 1)


def test_a_lost_marker_costs_its_frame_and_keeps_time(bench):
    out, sent = send(bench, flipped_clock=2 * RECORDS * CLOCKS_APART + 1)
    kept = [0, 1, 3, 4, 5]
    assert frames_of(out) == (kept, sent[::RECORDS][kept].tolist())
    assert (out.faults[-1], out.locked[-1]) == (1, 1)


@pytest.mark.parametrize("record", [0, 1, 2, 3])
def test_frames_after_a_false_marker_keep_their_numbers(bench, record):
    out, sent = send(bench, flipped_clock=(RECORDS + record) * CLOCKS_APART + 6)
    numbers, firsts = frames_of(out)
    assert (numbers[-3:], firsts[-3:]) == ([3, 4, 5], sent[::RECORDS][3:].tolist())
    assert out.faults[-1] == 2
