"""The Ethernet gateware at its cable, where frames can come back to back, or damaged."""

import random
from types import SimpleNamespace

import numpy as np
import pytest
from liteeth.core.udp import LiteEthUDPUserPort
from litex.soc.interconnect import stream
from migen import run_simulation

from nefil.link import etherbone, packets
from nefil.progress import Progress
from nefil.targets.sim import open_simulator
from nefil_firmware import protocol
from nefil_gateware.capture.sender import PACKET_WORDS
from nefil_gateware.capture.spec import MAGIC, Kind
from nefil_soc.build_spec import MAILBOX_BASE, WINDOW_BASE
from nefil_soc.links import WINDOW_END_OFFSET
from nefil_soc.links.ethernet import _UdpSwitch
from nefil_soc.sim import frames
from support.served import served_spec

PROBE = b"No\x11\x44" + bytes(8)
SCRATCH = MAILBOX_BASE + 4 * (protocol.REQUEST_AT + 8)


def frame(payload, port=50_000):
    return frames.to_board(frames.Datagram(port, payload))


class Cable:
    def __init__(self):
        self.simulator = open_simulator(served_spec("udp"), Progress(shown=False))
        self._rows, self._sizes = np.zeros((64, 1600), np.uint8), np.zeros(64, np.uint32)
        self.exchange()

    def exchange(self, *sent, rests=True):
        """The datagrams that come until the board is at rest, or else for a while."""
        for each in sent:
            self.simulator.send(each)
        heard = []
        for _ in range(200 if rests else 2):
            active = self.simulator.run(4000, 64)
            count = self.simulator.receive(self._rows, self._sizes)
            for row, size in zip(self._rows[:count], self._sizes, strict=False):
                said = frames.from_board(row[:size].tobytes())
                if isinstance(said, frames.Datagram):
                    heard.append(said)
                elif said:
                    self.simulator.send(said)
            if not active and not count:
                return heard
        assert not rests, "the board never came to rest"
        return heard

    def read(self, address, count=1, rests=True):
        [answer] = self.exchange(frame(etherbone.read_request(address, count, tag=7)), rests=rests)
        tag, words = etherbone.reply(answer.payload, count)
        assert tag == 7
        return words


@pytest.fixture
def cable():
    cable = Cable()
    assert cable.read(MAILBOX_BASE) == [protocol.MAGIC]
    yield cable
    cable.simulator.close()


@pytest.mark.parametrize("seed", range(3))
def test_back_to_back_requests_never_hang_etherbone_and_answers_find_their_askers(cable, seed):
    draw, identity = random.Random(seed), cable.read(MAILBOX_BASE, 64)
    for _ in range(8):
        counts = {port: draw.choice([0, 0, 1, 2, 61, 62, 63, 64]) for port in range(1000, 1012)}
        burst = []
        for port, count in counts.items():
            request = etherbone.read_request(MAILBOX_BASE, count, port) if count else PROBE
            burst.append(frame(request, port))
            if draw.random() < 0.3:
                burst += map(frame, etherbone.write_requests(SCRATCH, [0] * (count + 1), 64))
        answers = cable.exchange(*burst)
        assert answers[0].host_port == 1000
        for answer in answers:
            if count := counts[answer.host_port]:
                wanted = (answer.host_port, identity[:count])
                assert etherbone.reply(answer.payload, count) == wanted
            else:
                assert answer.payload[:3] == b"No\x12"
        assert cable.read(MAILBOX_BASE) == [protocol.MAGIC]


def test_a_burst_of_small_writes_all_lands(cable):
    cable.exchange(*map(frame, etherbone.write_requests(SCRATCH, range(1, 65), 1)))
    assert cable.read(SCRATCH, 64) == list(range(1, 65))


@pytest.mark.parametrize("words", [1, 2, 64])
def test_a_write_whose_frame_is_damaged_does_not_land(cable, words):
    [sound] = map(frame, etherbone.write_requests(SCRATCH, [5] * words, 64))
    cable.exchange(sound[:-5] + b"\x06" + sound[-4:])
    assert cable.read(SCRATCH, words) == [0] * words


def test_frames_cut_short_or_damaged_leave_the_board_working(cable):
    draw = random.Random(1)
    payloads = [etherbone.read_request(MAILBOX_BASE, 8), PROBE, packets.packet(Kind.CREDIT, 0, 0)]
    for _ in range(40):
        damaged = bytearray(frame(draw.choice(payloads)))
        damaged[draw.randrange(len(damaged))] ^= 1 << draw.randrange(8)
        cable.exchange(bytes(damaged[: draw.choice([None, draw.randrange(1, len(damaged))])]))
        # LiteEth takes the frame after a runt for the rest of it.
        cable.exchange(frame(PROBE))
        assert cable.read(MAILBOX_BASE) == [protocol.MAGIC]


def test_only_a_packet_of_the_run_makes_its_sender_the_host(cable):
    ours, strange = (packets.packet(Kind.CREDIT, run_id, 0) for run_id in (0, 9))
    assert [each.host_port for each in cable.exchange(frame(ours, 1000))] == [1000]
    for junk in (strange, strange[:4], strange[:8], b"Nf" + bytes(range(1, 39))):
        heard = cable.exchange(frame(ours, 1000), frame(junk, 2000))
        assert [each.host_port for each in heard] == [1000]


def test_a_host_that_left_the_bus_window_full_does_not_block_the_next_at_the_port(cable):
    *body, last = np.frombuffer(packets.packet(Kind.BUS_READ, 0, 0, MAILBOX_BASE, 64), "<u4")
    writes = [
        *etherbone.write_requests(WINDOW_BASE, body, 64),
        *etherbone.write_requests(WINDOW_BASE + WINDOW_END_OFFSET, [last], 64),
    ]
    for _ in range(10):
        cable.exchange(*map(frame, writes), rests=False)
    assert cable.read(WINDOW_BASE + WINDOW_END_OFFSET, rests=False)[0] >= 512
    # Each request that it left may take one answer with it. A host asks again.
    credit = frame(packets.packet(Kind.CREDIT, 0, 0), 1000)
    heard = [each for _ in range(5) for each in cable.exchange(credit, rests=False)]
    assert {each.host_port for each in heard} == {1000}


def test_packets_for_a_host_that_arp_cannot_find_are_dropped_until_it_speaks():
    """In Migen: ARP's patience is millions of clocks."""
    port, window = LiteEthUDPUserPort(32), SimpleNamespace()
    window.source, window.sink = (stream.Endpoint(PACKET_WORDS) for _ in range(2))
    switch, sent = _UdpSwitch(port, 1234, window), []

    def offer(endpoint, *words):
        for place, word in enumerate(words):
            yield [endpoint.valid.eq(1), endpoint.data.eq(word)]
            yield endpoint.last.eq(place == len(words) - 1)
            yield
        yield endpoint.valid.eq(0)
        for _ in range(12):
            yield
            if (yield port.sink.valid) and (yield port.sink.last):
                sent.append((yield port.sink.data))

    def bench():
        yield [port.sink.ready.eq(1), window.sink.ready.eq(1)]
        yield from offer(port.source, MAGIC, 0, 0)
        yield from offer(window.source, 0, 1)
        yield switch.unreachable.eq(1)
        yield
        yield switch.unreachable.eq(0)
        yield from offer(window.source, 0, 2)
        yield from offer(port.source, MAGIC, 0, 0)
        yield from offer(window.source, 0, 3)

    run_simulation(switch, bench())
    assert sent == [1, 3]
