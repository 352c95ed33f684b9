import numpy as np
import pytest
from migen import Module, Signal

from nefil_gateware.chip import Words
from nefil_gateware.chips.sigma512.capture import Capture, Merger
from nefil_gateware.chips.sigma512.line_code import (
    CLOCKS_PER_WORD,
    CYCLE_WORDS,
    LOCK_WORDS,
    Encoder,
    Receiver,
)
from support.bench import Bench

BEATS = 3
ALL_ONES = (1 << 28) - 1


@pytest.fixture(scope="module")
def bench():
    """An encoder, a receiver and a capture side by side. The tests are the wires between them."""
    top, words = Module(), Words()
    encoder, receiver, second_lane, beats = Encoder(), Receiver(), Signal(4), Signal(11)
    capture = Capture(receiver.strobe, [receiver.lane, second_lane], beats, words)
    top.submodules += encoder, receiver, capture
    inputs = {name: getattr(encoder, name) for name in ("start", "payload", "marker")}
    inputs |= {"strobe": receiver.strobe, "lane": receiver.lane, "second_lane": second_lane}
    outputs = {name: getattr(receiver, name) for name in ("beat", "locked", "payload", "marker")}
    outputs |= {name: getattr(words, name) for name in ("valid", "data", "first", "frame")}
    outputs |= {"strobe": encoder.strobe, "lane": encoder.lane, "slips": capture.slips}
    return Bench(top, inputs | {"beats": beats}, outputs)


def markers(count):
    return np.arange(count) % BEATS == 0


def encoded(bench, payloads):
    """The lane's bits, in the order sent."""
    clocks = len(payloads) * CLOCKS_PER_WORD
    out = bench.run(
        clocks + 16,
        start=np.arange(clocks) % CLOCKS_PER_WORD == 0,
        payload=np.repeat(payloads, CLOCKS_PER_WORD),
        marker=np.repeat(markers(len(payloads)), CLOCKS_PER_WORD),
    )
    return (out.lane[out.strobe == 1, None] >> np.arange(4) & 1).ravel()


def received(bench, *lanes):
    clocks = min(map(len, lanes)) // 4
    nibbles = [bits[: 4 * clocks].reshape(-1, 4) @ [1, 2, 4, 8] for bits in lanes]
    named = dict(zip(("lane", "second_lane"), nibbles, strict=False))
    return bench.run(clocks + 16, strobe=np.ones(clocks), beats=BEATS, **named)


def random_payloads(count, seed=1):
    return np.random.default_rng(seed).integers(0, 1 << 28, count)


def hostile_payloads():
    """Those that pull the disparity one way, or that make a pair of bits differ in every word."""
    steady = [0, ALL_ONES, 0x5555555, 0xAAAAAAA, 0x3333333, 0xCCCCCCC, 0x6666666]
    steady += [1 << bit for bit in range(28)] + [ALL_ONES ^ 1 << bit for bit in range(28)]
    yield from (np.full(200, payload) for payload in steady)
    noise = random_payloads(200)
    for bit in range(27):
        yield noise & ~(2 << bit) | (~noise >> bit & 1) << bit + 1
    # The one word in a cycle that may not choose its inversion is as lopsided as can be.
    # The rest are balanced, twisted or not, if any words are.
    forced = np.arange(1000) % CYCLE_WORDS == 0
    yield from (np.where(forced, ALL_ONES, rest) for rest in (0x5555555, 0x3FFF, 0x7FFF))
    yield random_payloads(20_000)


@pytest.mark.parametrize("offset", range(32))
def test_words_come_back_from_any_bit_offset(bench, offset):
    payloads = random_payloads(120, seed=offset)
    out = received(bench, encoded(bench, payloads)[offset:])
    taken = (out.beat & out.locked) == 1
    got = out.payload[taken]
    [first] = np.flatnonzero(payloads == got[0])
    # A broken first word may strike out the true offset, and the search then starts once more.
    assert first <= 2 * LOCK_WORDS
    assert first + len(got) >= len(payloads) - 2
    np.testing.assert_array_equal(got, payloads[first:][: len(got)])
    np.testing.assert_array_equal(out.marker[taken], markers(120)[first:][: len(got)])


def test_hostile_payloads_come_back(bench):
    for payloads in hostile_payloads():
        out = received(bench, encoded(bench, payloads))
        got = out.payload[(out.beat & out.locked) == 1]
        assert len(got) >= len(payloads) - LOCK_WORDS - 2
        np.testing.assert_array_equal(got, payloads[-len(got) :])


def test_the_running_disparity_is_bounded(bench):
    for payloads in hostile_payloads():
        at_word_ends = np.cumsum(2 * encoded(bench, payloads) - 1)[31::32]
        assert np.abs(at_word_ends).max() <= 44


def test_only_the_sync_pair_differs_in_38_words_running(bench):
    for payloads in hostile_payloads():
        bits = encoded(bench, payloads)
        differs = (bits[:-1] != bits[1:])[:-31].reshape(-1, 32)
        kept = np.lib.stride_tricks.sliding_window_view(differs, 38, axis=0).all(axis=-1)
        assert kept[:, 1].all()
        assert not np.delete(kept, 1, axis=1).any()


def test_a_dead_or_noisy_lane_never_locks(bench):
    noise = np.random.default_rng(2).integers(0, 2, 32_000)
    for bits in (np.zeros(32_000, int), np.ones(32_000, int), noise):
        assert not received(bench, bits).locked.any()


def two_lanes(bench, frames):
    """The lanes' bits, and the int16 frames × channels that they carry."""
    words = np.random.default_rng(3).integers(-8192, 8192, (frames * BEATS, 2, 2))
    payloads = (words & 0x3FFF) @ [1, 1 << 14]
    return [encoded(bench, payloads[:, lane]) for lane in (0, 1)], words.reshape(frames, -1)


def whole_frames(out):
    valid = out.valid == 1
    starts = np.flatnonzero(out.first[valid])
    parts = np.split(out.data[valid].astype("<u4"), starts)[1:]
    numbered = zip(out.frame[valid][starts].tolist(), parts, strict=True)
    return {number: part.view("<i2") for number, part in numbered if len(part) == 2 * BEATS}


@pytest.mark.parametrize("late_bits", [(0, 0), (5, 0), (0, 31), (17, 3)])
def test_frames_are_found_from_skewed_lanes(bench, late_bits):
    lanes, sent = two_lanes(bench, 60)
    skewed = (np.r_[np.zeros(late, int), bits] for late, bits in zip(late_bits, lanes, strict=True))
    out = received(bench, *skewed)
    frames = whole_frames(out)
    assert out.slips[-1] == 0
    assert set(range(16, 58)) <= set(frames)
    for number, frame in frames.items():
        np.testing.assert_array_equal(frame, sent[number])


@pytest.mark.parametrize("lane", [0, 1])
@pytest.mark.parametrize("slip", [np.delete, lambda bits, at: np.insert(bits, at, 1)])
def test_a_slipped_bit_is_counted_and_frames_come_back_with_their_true_numbers(bench, lane, slip):
    lanes, sent = two_lanes(bench, 100)
    lanes[lane] = slip(lanes[lane], 40 * BEATS * 32 + 9)
    out = received(bench, *lanes)
    frames = whole_frames(out)
    assert out.slips[-1] == 1
    assert not set(range(46, 51)) & set(frames)
    for number in (*range(16, 40), *range(70, 98)):
        np.testing.assert_array_equal(frames[number], sent[number])


@pytest.mark.parametrize(
    ("sent", "kept"),
    [
        ([(0, 7, 256), (1, 7, 256), (2, 7, 6)], 518),
        ([(0, 7, 256), (2, 7, 6)], 256),
        ([(0, 7, 256), (1, 7, 100), (2, 7, 6)], 356),
        ([(0, 7, 256), (1, 8, 256), (2, 7, 6)], 256),
        ([(1, 7, 256), (2, 7, 6)], 0),
    ],
)
def test_a_module_that_is_missing_or_out_of_step_cuts_the_frame_short(sent, kept):
    """``sent`` has a module, its frame number and its words. A sound frame follows."""
    parts, words = [Words() for _ in range(3)], Words()
    fields = ("valid", "first", "frame", "data")
    inputs = {f"{name}{n}": getattr(part, name) for n, part in enumerate(parts) for name in fields}
    merger = Bench(Merger(parts, words), inputs, {name: getattr(words, name) for name in fields})
    turns = [*sent, (0, 9, 256), (1, 9, 256), (2, 9, 6)]
    module, frame, place = np.array([(m, f, n) for m, f, count in turns for n in range(count)]).T
    given = {"first": place == 0, "frame": frame, "data": 256 * module + place}
    columns = {f"{name}{n}": values for n in range(3) for name, values in given.items()}
    out = merger.run(len(place) + 4, **columns, **{f"valid{n}": module == n for n in range(3)})
    valid = out.valid == 1
    np.testing.assert_array_equal(out.data[valid], np.r_[:kept, :518])
    np.testing.assert_array_equal(out.frame[valid], [7] * kept + [9] * 518)
    np.testing.assert_array_equal(out.first[valid], out.data[valid] == 0)
