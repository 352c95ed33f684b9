"""The host's parsers, on traffic that is damaged at random."""

import math
import os
import random
import struct
import tty

import numpy as np
import pytest

from nefil.link import etherbone
from nefil.link.connection import Connection
from nefil.link.feeder import Feeder
from nefil.link.packets import WORD_MASK, Batch, packet
from nefil.link.stream import RunStream
from nefil.link.wire import Wire
from nefil.scenario import program_of
from nefil.targets.litex import LitexWire
from nefil.targets.serial import SerialWire
from nefil_gateware.capture.spec import PAYLOAD_WORDS, Kind
from support.campaign import seeds
from support.runs import SMALL, sigma512

RUN, FRAME_WORDS = 77, SMALL // 2


class Script(Wire):
    """Hands out ``coming`` in batches of random size, and keeps what is sent."""

    name, retry_s = "the script", 0.0

    def __init__(self, draw, coming=()):
        self._draw, self.coming, self.sent = draw, list(coming), []

    def send(self, packet):
        self.sent.append(packet)

    def receive(self, batch):
        count = min(self._draw.randint(1, 12), len(self.coming))
        for row in range(count):
            batch.put(row, self.coming.pop(0))
        return count

    def close(self):
        pass


def run_on(wire, acknowledged=False):
    connection = Connection(wire)
    connection.stream = RunStream(wire, RUN, program_of(sigma512()), acknowledged)
    return connection, connection.stream


def damaged(draw, data):
    place, junk = draw.randrange(len(data)), draw.randbytes(draw.choice([1, 4, 2000]))
    flipped = bytes([data[place] ^ 1 << draw.randrange(8)])
    head, tail = data[:place], data[place + 1 :]
    return draw.choice([head + flipped + tail, head + tail, head, data + junk, junk])


def traffic(draw, first_frame, first_sequence, frames=2000):
    """The words, and each packet with the span of them that it holds."""
    words = np.frombuffer(draw.randbytes(4 * frames * FRAME_WORDS), "<u4")
    packets, start = [], 0
    while start < len(words):
        part = words[start:][: draw.choice([PAYLOAD_WORDS, draw.randint(1, PAYLOAD_WORDS)])]
        frame, offset = divmod(first_frame * FRAME_WORDS + start, FRAME_WORDS)
        data = packet(Kind.DATA, RUN, first_sequence + len(packets), frame, offset, part.tobytes())
        packets.append((data, slice(start, start := start + len(part))))
    return words.view("<i2").reshape(frames, -1), packets


@pytest.mark.parametrize("edge", [2**12, 2**31, 2**32])
@pytest.mark.parametrize("seed", seeds(10))
def test_whatever_befalls_the_packets_a_frame_is_right_or_listed_as_lost(seed, edge):
    """Frames and sequence numbers both start just below ``edge``."""
    draw, first_frame, first_sequence = random.Random(seed), edge - 1000, edge - 30
    words, packets = traffic(draw, first_frame, first_sequence)
    wire, missing = Script(draw), np.zeros(words.size // 2, bool)
    for number, (data, span) in enumerate(packets):
        if draw.random() < 0.1:
            stale = bytes(4 * PAYLOAD_WORDS)
            wire.coming.append(packet(Kind.DATA, RUN + 1, first_sequence + number, edge, 0, stale))
        copies = draw.choices([[data], [data] * 2, [], [damaged(draw, data)]], [14, 2, 1, 3])[0]
        missing[span] = data not in copies
        for copy in copies:
            wire.coming.insert(len(wire.coming) - draw.choice([0, 0, 0, 1, 5]), copy)
    end = first_frame + len(words) & WORD_MASK
    wire.coming.append(packet(Kind.STATUS, RUN, first_sequence + len(packets), end, 1))

    connection, stream = run_on(wire)
    stream.frames.next_frame, stream._ordering.next = first_frame, first_sequence
    stream.frames.nothing_more_before(first_frame)
    taken = []
    for _ in range(len(wire.coming) + 2):
        # No packet is delayed for so long that the host gives it up.
        wire.retry_s = math.inf if wire.coming else 0.0
        connection.pump()
        if stream.frames.available:
            taken.append(stream.frames.take(draw.randint(1, stream.frames.available)))
    taken += [stream.frames.take(stream.frames.available)] if stream.frames.available else []

    lost = np.concatenate(
        [np.zeros(len(f.words), bool) if f.lost is None else f.lost for f in taken]
    )
    assert taken[0].first == first_frame
    np.testing.assert_array_equal(lost, missing.reshape(len(words), -1).any(axis=1))
    np.testing.assert_array_equal(np.vstack([f.words for f in taken])[~lost], words[~lost])


@pytest.mark.parametrize("acknowledged", [False, True])
@pytest.mark.parametrize("seed", seeds(10))
def test_nonsense_with_a_right_crc_neither_raises_nor_floods_the_wire(seed, acknowledged):
    draw = random.Random(seed)

    def number(bits):
        return draw.choice(
            [draw.randrange(50), 2**bits - 1, 2 ** (bits - 1), draw.getrandbits(bits)]
        )

    wire = Script(draw)
    for _ in range(300):
        kind, size = draw.choice([0, 0, 1, draw.randrange(16)]), draw.choice([0, 1, 255, 256, 257])
        wire.coming.append(packet(kind, RUN, number(32), number(64), number(32), bytes(4 * size)))
    connection, stream = run_on(wire, acknowledged)
    while wire.coming:
        wire.sent.clear()
        connection.pump()
        assert len(wire.sent) <= 5
        assert stream.frames.available >= 0
        if count := min(stream.frames.available, 100):
            assert stream.frames.take(count).words.shape == (count, SMALL)


@pytest.mark.parametrize("seed", seeds(5))
def test_a_serial_stream_loses_only_the_packets_that_were_damaged(seed):
    draw, batch, heard, wanted = random.Random(seed), Batch(16), [], []
    near, far = os.openpty()
    tty.setraw(far)
    wire = SerialWire(os.ttyname(far), 115_200, "the line")
    for sequence in range(60):
        payload = bytes(draw.choices(b"\xc0\xdb\xdc\xdd\0", k=4 * draw.randrange(100)))
        wire.send(data := packet(Kind.DATA, RUN, sequence, payload=payload))
        framed = b""
        while not framed[2:].endswith(b"\xc0"):
            framed += os.read(near, 4096)
        if draw.random() < 0.3:
            # An escape that loses its second byte may still mean the same.
            place = draw.choice([n for n in range(2, len(framed) - 1) if framed[n - 1] != 0xDB])
            wrong = draw.choice([b"", bytes([framed[place] ^ 1 << draw.randrange(8)])])
            framed = framed[:place] + wrong + framed[place + 1 :]
        else:
            wanted.append(data)
        os.write(near, framed)
        while not (count := wire.receive(batch)):
            pass
        rows = batch.sound(count)
        heard += [row.tobytes()[: len(data)] for row in rows]
    wire.close()
    os.close(near)
    os.close(far)
    assert heard == wanted


@pytest.mark.parametrize("seed", seeds(5))
def test_the_bus_window_finds_each_whole_packet_among_broken_ones(seed):
    draw, wire = random.Random(seed), LitexWire.__new__(LitexWire)
    wire._unparsed, wanted = b"", []
    for data, _ in traffic(draw, 0, 0, frames=500)[1]:
        broken = draw.random() < 0.3
        wire._unparsed += data[: 4 * draw.randrange(len(data) // 4)] if broken else data
        wanted += [data] * (not broken)
    wire._unparsed += bytes(2000)
    assert list(iter(wire._next_packet, None)) == wanted


def test_an_etherbone_reply_of_another_length_or_kind_is_no_reply():
    [sound] = etherbone.write_requests(9, [1, 2], 2)
    assert etherbone.reply(sound, 2) == (9, [1, 2])
    others = [*(sound[:size] for size in range(len(sound))), sound + bytes(4), b"Nf" + sound[2:]]
    assert {etherbone.reply(each, 2) for each in others} == {None}


@pytest.mark.parametrize("edge", [2**31, 2**32])
def test_the_replay_is_fed_on_past_2_to_the_31_and_32_words(edge):
    class Counting:
        def words(self, start, count):
            return (np.arange(start, start + count) % 1000).astype("<u4")

    wire, first = Script(None), edge - PAYLOAD_WORDS
    wire.lossless = True
    feeder = Feeder(wire, RUN, Counting())
    for accepted in (*range(0, first, 2**30), first):
        feeder.hear(accepted & WORD_MASK, accepted & WORD_MASK)
    feeder.hear(first & WORD_MASK, first + 3 * PAYLOAD_WORDS & WORD_MASK)
    feeder.feed()
    starts = range(first, first + 3 * PAYLOAD_WORDS, PAYLOAD_WORDS)
    sent = [struct.unpack_from("<8xI20xI", each) for each in wire.sent]
    assert sent == [(start & WORD_MASK, start % 1000) for start in starts]
