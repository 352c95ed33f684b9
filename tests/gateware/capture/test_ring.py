"""The packet ring and the sequencer, where a buffer overflows and where a count wraps."""

from types import SimpleNamespace

import pytest
from migen import Constant, Signal, run_simulation

from nefil.chip import find_chip
from nefil.targets.fit import emulator_for
from nefil_gateware.capture.ring import PacketRing
from nefil_gateware.chip import Words
from nefil_gateware.slots import Sequencer

FRAME_WORDS, PACKETS = 100, 8


def word_of(frame, place):
    return frame % 2**20 << 8 | place


def through_the_ring(frames, read_from_frame):
    """Each word that comes out, as (frame, place, word) by its packet's header."""
    words, seen = Words(), SimpleNamespace(words=[], fed=0, dropped=None)
    ring = PacketRing(PACKETS, words, Signal(8, reset=FRAME_WORDS), FRAME_WORDS, latency=1)

    def chip():
        yield [ring.record.eq(1), words.valid.eq(1)]
        for frame in frames:
            for place in range(FRAME_WORDS):
                yield [words.data.eq(word_of(frame, place)), words.first.eq(place == 0)]
                yield words.frame.eq(frame % 2**32)
                yield
            seen.fed += 1
        yield words.valid.eq(0)
        yield from [None] * 4
        yield ring.flush.eq(1)
        yield from [None] * 4
        seen.dropped = yield ring.dropped

    def link():
        taken = 0
        while seen.dropped is None or taken < (yield ring.written):
            yield
            if seen.fed < read_from_frame or taken == (yield ring.written):
                continue
            yield [ring.packet.eq(taken % PACKETS), ring.index.eq(0)]
            yield from [None] * 2
            start = (yield ring.frame) * FRAME_WORDS + (yield ring.offset)
            yield ring.index.eq(1)
            for index in range((yield ring.length)):
                yield
                seen.words.append((*divmod(start + index, FRAME_WORDS), (yield ring.word)))
                yield ring.index.eq(index + 2)
            taken += 1
            yield ring.released.eq(taken)

    run_simulation(ring, [chip(), link()])
    return seen


def whole(frames):
    return [(f, place, word_of(f, place)) for f in frames for place in range(FRAME_WORDS)]


def test_an_overflow_drops_whole_frames_counts_them_and_shifts_no_word():
    seen = through_the_ring(range(28), read_from_frame=21)
    kept = sorted({frame for frame, _, _ in seen.words})
    assert seen.words == whole(kept)
    assert (kept[0], kept[-1]) == (0, 27)
    assert seen.dropped == 28 - len(kept) > 0


@pytest.mark.parametrize("edge", [2**31, 2**32])
def test_packets_count_frames_on_past_2_to_the_31_and_32(edge):
    frames = range(edge - 2, edge + 4)
    assert through_the_ring(frames, read_from_frame=0).words == whole(frames)


@pytest.mark.parametrize("edge", [2**31, 2**32])
@pytest.mark.parametrize(("ahead", "started"), [(4, 4), (-1, 0)])
def test_the_sequencer_stops_at_its_limit_across_2_to_the_31_and_32(edge, ahead, started):
    sequencer = Sequencer(emulator_for(find_chip("sigma512"), 12), Constant(4), ticks=1)
    sequencer.frame.reset = Constant(edge - 2, 32)
    sequencer.limit.reset = Constant((edge - 2 + ahead) % 2**32, 32)

    def bench():
        yield [sequencer.may_frame.eq(1), sequencer.may_tick.eq(1)]
        yield from [None] * 350
        assert (yield sequencer.frame) == (edge - 2 + started) % 2**32
        assert (yield sequencer.at_limit)

    run_simulation(sequencer, bench())
