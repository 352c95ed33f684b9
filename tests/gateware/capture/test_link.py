"""The packet protocol's gateware, over a ring that always has packets to give."""

import struct
from types import SimpleNamespace

import pytest
from migen import Signal, run_simulation

from nefil.link.packets import packet
from nefil_gateware.capture.link import Link
from nefil_gateware.capture.spec import Field, Kind

RUN = 7


def words_of(data):
    return struct.unpack(f"<{len(data) // 4}I", data)


class Host:
    def __init__(self):
        names = ("written", "released", "packet", "index", "word", "length", "offset")
        ring = SimpleNamespace(**{name: Signal(32) for name in names}, frame=Signal(64))
        ring.written = Signal(32, reset=100)
        names = ("accepted", "limit", "push", "push_word")
        self.link = Link(ring, SimpleNamespace(**{name: Signal(32) for name in names}))
        self.link.run_id.reset, self.link.acknowledged.reset = RUN, 1
        self.heard = []

    def send(self, data):
        sink, words = self.link.sink, words_of(data)
        for place, word in enumerate(words):
            yield [sink.valid.eq(1), sink.data.eq(word), sink.last.eq(place == len(words) - 1)]
            yield
            assert (yield sink.ready)
        yield sink.valid.eq(0)

    def listen(self, clocks):
        source = self.link.source
        yield source.ready.eq(1)
        for _ in range(clocks):
            yield
            if (yield source.valid):
                self.heard += [[]] * (yield source.first)
                self.heard[-1].append((yield source.data))
        yield source.ready.eq(0)

    def data(self):
        """The run and the sequence number of each data packet."""
        data = [each for each in self.heard if each[Field.TYPE] >> 16 & 0xF == Kind.DATA]
        return [(each[Field.RUN], each[Field.SEQUENCE]) for each in data]


CREDIT = packet(Kind.CREDIT, RUN, 0, offset=1)


@pytest.mark.parametrize(
    ("sent", "data"),
    [
        (CREDIT, [(RUN, 0)]),
        (packet(Kind.CREDIT, RUN + 1, 0, offset=1), []),
        (packet(Kind.CREDIT, RUN, 1, offset=1), []),
        (CREDIT[:-1] + bytes([CREDIT[-1] ^ 1]), []),
    ],
    ids=["sound", "of another run", "for what was never sent", "damaged"],
)
def test_only_sound_credit_lets_data_go_and_only_as_much_as_it_grants(sent, data):
    host = Host()

    def bench():
        yield from host.send(sent)
        yield from host.listen(70)

    run_simulation(host.link, bench())
    assert host.data() == data


def test_a_packet_that_was_asked_for_again_is_not_sent_under_the_next_runs_id():
    host = Host()

    def bench():
        yield from host.send(CREDIT)
        yield from host.listen(70)
        # Its answer is not taken, and so holds the next one up.
        yield from host.send(CREDIT)
        yield from [None] * 15
        yield from host.send(packet(Kind.RESEND, RUN, 0))
        yield from [None] * 10
        yield [host.link.clear.eq(1), host.link.run_id.eq(RUN + 1)]
        yield from [None] * 4
        yield host.link.clear.eq(0)
        yield from host.listen(60)
        assert (yield host.link.sink.ready)

    run_simulation(host.link, bench())
    assert host.data() == [(RUN, 0)]
